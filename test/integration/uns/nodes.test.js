const assert = require('node:assert/strict');
const { catchAll, connectionNode, natsNode, probe, range, waitForStored } = require('../../rig/nats-flows');
const { startNodeRed } = require('../../rig/node-red');
const { startRelay } = require('../../rig/relay');
const { ask, startMqttServer, store, uniqueNamespace } = require('../../rig/uns');
const { waitFor } = require('../../rig/wait');

describe('the UNS nodes', () => {
  let server, red, namespace, prefix, stream;

  before(async () => {
    [server, red] = await Promise.all([startMqttServer(), startNodeRed({ env: { SITE: 'hamburg' } })]);
  });

  beforeEach(() => ({ namespace, prefix, stream } = uniqueNamespace()));

  async function deploy({ publish, trigger, connection } = {}, ...others) {
    const node = (type, settings, target = 'out') =>
      natsNode(`uns-${type}`, type, { namespace, timeoutMs: 30_000, ...settings }, target);
    const nodes = [
      node('publish', publish),
      node('fetch'),
      node('search'),
      ...(trigger ? [node('trigger', trigger, 'fired')] : []),
    ];
    await red.deploy([
      connectionNode(server, connection),
      ...nodes,
      probe('out'),
      probe('fired'),
      ...catchAll(),
      ...others,
    ]);
    if (trigger) await red.waitForStatus('trigger', 'green', /listening|received/);
  }

  const below = (topic) => topic.slice(namespace.length + 1);
  const fired = async (count) =>
    (await red.waitForMessages('fired', count)).map(({ topic, payload }) => [below(topic), payload]);
  const fetched = async (topic) => (await ask(red, 'fetch', { topic })).payload.records.map(({ value }) => value);
  const publishAll = (...pairs) => red.inject('publish', ...pairs.map(([topic, payload]) => ({ topic, payload })));

  it('store a record in a stream of their own, and pass the message on', async () => {
    await deploy();
    const { uns, kept } = await ask(red, 'publish', { topic: 'acme/line 1/temp', payload: 0, kept: 1 });
    const record = { value: 0, timestamp: uns.timestamp, source: 'flow:Test:publish' };
    assert.deepEqual([uns, kept], [{ published: true, topic: `${namespace}/acme/line 1/temp`, ...record }, 1]);
    assert.equal(new Date(uns.timestamp).toISOString(), uns.timestamp);
    const [{ subject, json }] = await server.stored(stream);
    assert.deepEqual([subject, json], [`${prefix}.acme.line%201.temp`, { schema_version: 1, ...record }]);
    assert.equal((await (await server.manager()).streams.info(stream)).config.max_msgs_per_subject, 1000);
  });

  it('take topic, value and source from expressions, with context and variables', async () => {
    const rules = ['flow', 'global'].map((scope) => ({
      t: 'set',
      p: 'name',
      pt: scope,
      to: `${scope} value`,
      tot: 'str',
    }));
    const publish = {
      topic: '{{ $env("SITE") }}/{{ payload.line }}',
      value: '{"f": {{ payload.c * 2 }}, "by": "{{ $flowContext("name") }}"}',
      source: '{{ $globalContext("name") }}',
    };
    await deploy({ publish }, { id: 'context', type: 'change', rules, wires: [['publish']] });
    const { uns } = await ask(red, 'context', { payload: { line: 7, c: 2 } });
    assert.deepEqual(
      [below(uns.topic), uns.value, uns.source],
      ['hamburg/7', { f: 4, by: 'flow value' }, 'global value'],
    );
    assert.match((await ask(red, 'publish', { payload: { c: 2 } })).error.message, /^EXPRESSION_NO_TEXT.*"topic"/);
  });

  it('say when a message id was stored before', async () => {
    await deploy();
    const publish = async (payload) => (await ask(red, 'publish', { topic: 'a', payload, messageId: 7 })).uns.duplicate;
    assert.deepEqual([await publish(1), await publish(2), await fetched('a')], [undefined, true, [1]]);
  });

  it('name the field of a message that is wrong', async () => {
    await deploy();
    const cases = [
      ['publish', { payload: 1 }, /^UNS_TOPIC_INVALID: The "topic" is empty/],
      ['publish', { topic: 'a/+', payload: 1 }, /^UNS_TOPIC_INVALID: The "topic" "a\/\+" holds/],
      ['publish', { topic: 'a//b', payload: 1 }, /empty level/],
      ['publish', { topic: namespace, payload: 1 }, /is the namespace itself/],
      ['publish', { topic: 'a', payload: null }, /^UNS_VALUE_MISSING: The "value" is null/],
      ['fetch', { topic: '' }, /The "topic" is empty/],
      ['fetch', { topic: 'a/#' }, /The "topic" "a\/#" is a pattern/],
      ['fetch', { topic: 'a', limit: 0 }, /^UNS_QUERY_INVALID: The "limit"/],
      ['fetch', { topic: 'a', from: 'yesterday' }, /msg.from is no time/],
      ['fetch', { topic: 'a', from: 2, to: 1 }, /msg.from is later/],
      ['search', { keyword: 'ab' }, /^UNS_KEYWORD_INVALID: The "keyword" "ab" must have 3/],
      ['search', { keyword: 'abc', offset: -1 }, /The "offset"/],
    ];
    for (const [id, msg, expected] of cases) assert.match((await ask(red, id, msg)).error.message, expected);
  });

  it('name the setting that is wrong at start', async () => {
    const bad = [
      ['uns-trigger', { topics: ['a', 'a/#/b'] }, /"topics\[1\]" has # before/],
      ['uns-search', { keyword: 'ab' }, /"keyword" must have 3/],
      ['uns-fetch', { namespace: 'a/+' }, /"namespace" holds/],
      ['uns-publish', { topic: 'a/{{ 1 + }}' }, /"topic" is not valid/],
      ['set-fields', { fields: [{ name: 'a', value: '{{ ( }}' }] }, /"fields\[0\]\.value" is not valid/],
    ];
    await deploy({}, ...bad.map(([type, settings]) => natsNode(type, `bad-${type}`, settings)));
    for (const [type, , expected] of bad) await red.waitForStatus(`bad-${type}`, 'red', expected);
  });

  it("skip a sample above the stream's limit, or above the server's before that is known", async () => {
    await (await server.manager()).streams.add({ name: stream, subjects: [`${prefix}.>`], max_msg_size: 1000 });
    const relay = await startRelay(server.port);
    const release = relay.hold();
    await deploy({ publish: { input: 'samples' }, connection: { servers: `nats://127.0.0.1:${relay.port}` } });
    const [small, large, huge] = [1, 2000, 2 ** 20].map((size) => ({ name: `s${size}`, value: 'x'.repeat(size) }));
    await red.inject('publish', { payload: [huge, small, large] });
    release();
    const [{ uns }] = await red.waitForMessages('out');
    assert.deepEqual(
      [uns.count, below(uns.topic), uns.value, uns.skipped.map(({ name }) => name)],
      [1, small.name, 'x', [huge.name, large.name]],
    );
    assert.equal((await ask(red, 'publish', { payload: [huge, large] })).error.code, 'NATS_MESSAGE_TOO_LARGE');
  });

  it('store each sample of a batch under its name, and lose none to an odd one', async () => {
    await deploy({ publish: { topic: 'plc', input: 'samples', source: 's7' } });
    const timestamp = '2026-03-01T08:00:00.120Z';
    const sample = (name, value = 1) => ({ name, value, timestamp, statusCode: 'Good' });
    const odd = [sample('x'.repeat(3000)), sample('huge', 'x'.repeat(2 ** 20)), 5];
    const payload = [
      sample('a+b/#1'),
      ...odd,
      sample('/DB 7.x//y'),
      { ...sample('Oven/Temp', null), statusCode: 'BadNoCommunication' },
    ];
    const { uns } = await ask(red, 'publish', { payload });
    assert.deepEqual(
      [uns.count, uns.skipped.map(({ code }) => code)],
      [3, ['UNS_TOPIC_INVALID', 'UNS_SAMPLE_INVALID', 'NATS_MESSAGE_TOO_LARGE']],
    );
    const { topics } = (await ask(red, 'search', { payload: 'PLC' })).payload;
    assert.deepEqual(
      topics.map(({ topic }) => below(topic)),
      ['plc/Oven/Temp', 'plc/a~2Bb/~231', 'plc/~/DB 7.x/~/y'],
    );
    const { records } = (await ask(red, 'fetch', { topic: 'plc/Oven/Temp' })).payload;
    assert.deepEqual(records, [
      {
        id: 3,
        topic: topics[0].topic,
        value: null,
        timestamp,
        source: 's7',
        quality: 'BadNoCommunication',
        retain: true,
      },
    ]);
    await red.waitForStatus('publish', 'green', /3 confirmed, 3 dropped/);
    assert.equal((await ask(red, 'publish', { payload: 5 })).error.code, 'UNS_SAMPLE_INVALID');
  });

  it("do not take a single sample's own name as its folder", async () => {
    await deploy({ publish: { input: 'samples' } });
    const payload = { name: 'Oven/Temp', value: 1 };
    assert.equal(below((await ask(red, 'publish', { topic: payload.name, payload })).uns.topic), 'Oven/Temp');
    assert.equal(below((await ask(red, 'publish', { topic: 'plc', payload })).uns.topic), 'plc/Oven/Temp');
  });

  it('fire once for a record that matches, also if two patterns do', async () => {
    await deploy({ trigger: { topics: ['a/#', '+/x', `${namespace}/a/x`] } });
    await publishAll(['a', 1], ['a/x', 2], ['b/y', 3], ['b/x/z', 4], ['a/b/c', 5], ['b/x', 6]);
    assert.deepEqual(await fired(4), [
      ['a', 1],
      ['a/x', 2],
      ['a/b/c', 5],
      ['b/x', 6],
    ]);
    const [
      {
        uns: { timestamp },
      },
    ] = await red.waitForMessages('out');
    assert.deepEqual(red.messages('fired')[0].uns, {
      id: 1,
      topic: `${namespace}/a`,
      timestamp,
      source: 'flow:Test:publish',
    });
  });

  it("fire on a change of the value alone, starting with each topic's current record", async () => {
    await deploy();
    await publishAll(['a', 1], ['b', { x: 1, y: 2 }], ['a', 2]);
    await red.waitForMessages('out', 3);
    await deploy({ trigger: { topics: '#', mode: 'onChange', start: 'last' } });
    await publishAll(['a', 2], ['b', { y: 2, x: 1 }], ['a', '2']);
    assert.deepEqual(await fired(3), [
      ['b', { x: 1, y: 2 }],
      ['a', 2],
      ['a', '2'],
    ]);
  });

  it("use the connection's own stream, with its limits", async () => {
    await deploy({
      connection: { streams: [{ name: `OWN_${stream}`, subjects: `${prefix}.>`, maxMessagesPerSubject: 3 }] },
    });
    await publishAll(...range(5).map((value) => ['a', value]));
    await red.waitForMessages('out', 5);
    assert.deepEqual(await fetched('a'), [4, 3, 2]);
  });

  it("use someone else's stream for a part of the namespace, and say which topic it lacks", async () => {
    await (await server.manager()).streams.add({ name: `THEIRS_${stream}`, subjects: [`${prefix}.a.>`] });
    await deploy();
    await ask(red, 'publish', { topic: 'a/x', payload: 1 });
    assert.deepEqual(await fetched('a/x'), [1]);
    assert.match((await ask(red, 'publish', { topic: 'b/x', payload: 1 })).error.message, /^NATS_NO_STREAM.*\/b\/x"/);
  });

  it('queue records during an outage, and store them in order with their own times', async () => {
    const relay = await startRelay(server.port);
    await deploy({ connection: { servers: `127.0.0.1:${relay.port}` }, trigger: { topics: ['a'] } });
    relay.cut();
    await red.waitForStatus('publish', 'red', /disconnected/);
    await publishAll(['a', 1], ['a', 2]);
    const [{ uns }] = await red.waitForMessages('out', 2);
    assert.deepEqual([uns.published, uns.queued], [false, true]);
    assert.equal((await ask(red, 'fetch', { topic: 'a' })).error.code, 'NATS_DISCONNECTED');
    relay.restore();
    assert.deepEqual(await fired(2), [
      ['a', 1],
      ['a', 2],
    ]);
    assert.equal(red.messages('fired')[0].uns.timestamp, uns.timestamp);
  });

  it('acknowledge a JetStream message once it is stored in the namespace', async () => {
    const source = { name: `IN_${stream}`, subjects: `in.${stream}` };
    const trigger = natsNode(
      'nats-trigger',
      'in',
      { subject: source.subjects, jetstream: true, durable: 'd' },
      'publish',
    );
    await deploy({ connection: { streams: [source] }, publish: { topic: 'a' } }, trigger);
    await red.waitForStatus('in', 'green', /listening/);
    await store(server, [source.subjects, 1], [source.subjects, 2]);
    const stored = await waitForStored(server, stream, 2);
    assert.match(stored[1].headers['Nats-Msg-Id'], new RegExp(`^${source.name}:d:2:`));
  });

  it('show an MQTT client their topics under the same names', async () => {
    await deploy();
    const client = await server.mqtt();
    const seen = [];
    client.on('message', (topic, body) => seen.push([below(topic), JSON.parse(body).value]));
    await client.subscribeAsync(`${namespace}/acme/#`);
    const pairs = [
      ['acme/line1/temp', 21.5],
      ['acme/v1.2/.x./Füllhöhe', false],
    ];
    await publishAll(...pairs, ['acme/line 1', 1]);
    await waitFor('three MQTT messages', () => seen.length === 3);
    assert.deepEqual(seen, [...pairs, ['acme/line%201', 1]]);
  });

  it('fire for, fetch and find whatever an MQTT client publishes', async () => {
    await deploy({ trigger: { topics: ['mq/+/+'] } });
    const client = await server.mqtt();
    const topics = ['mq/a.b/temp', 'mq//empty', 'mq/rh/50%', 'mq/*/a>b', 'mq/a\tb/c', 'mq/line\nfeed/c', 'mq/last/one'];
    for (const [index, topic] of topics.entries())
      await client.publishAsync(`${namespace}/${topic}`, `{"n":${index}}`, { qos: 1 });
    assert.deepEqual(
      await fired(topics.length),
      topics.map((topic, n) => [topic, { n }]),
    );
    assert.equal(red.messages('fired')[0].uns.source, 'mqtt');
    for (const [n, topic] of topics.entries()) assert.deepEqual(await fetched(topic), [{ n }], topic);

    await ask(red, 'publish', { topic: 'mq/rh/50%', payload: 'ours' });
    assert.deepEqual(await fetched('mq/rh/50%'), ['ours', { n: 2 }]);
    const found = (await ask(red, 'search', { keyword: '/MQ/' })).payload.topics;
    assert.deepEqual(
      found.map(({ topic }) => below(topic)),
      topics.toSorted(),
    );
  });
});
