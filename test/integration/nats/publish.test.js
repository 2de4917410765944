const assert = require('node:assert/strict');
const { catchAll, connectionNode, natsNode, probe, range, uniqueStream } = require('../../rig/nats-flows');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { onCleanup } = require('../../rig/cleanup');
const { waitFor } = require('../../rig/wait');

describe('nats-publish', () => {
  let server, red, prefix, stream;

  before(async () => {
    [server, red] = await Promise.all([startNatsServer({ config: 'max_payload: 8192' }), startNodeRed()]);
  });

  beforeEach(() => ({ prefix, stream } = uniqueStream()));

  function deploy(settings, ...others) {
    const publish = natsNode('nats-publish', 'publish', { timeoutMs: 30_000, ...settings }, 'out');
    return red.deploy([connectionNode(server, { streams: [stream] }), publish, probe('out'), ...catchAll(), ...others]);
  }

  async function subscribe(subject, onMessage = () => undefined) {
    const client = await server.client();
    const received = [];
    const subscription = client.subscribe(subject, {
      callback: (_, message) => received.push(message) && onMessage(message),
    });
    onCleanup(() => subscription.unsubscribe());
    await client.flush();
    return received;
  }

  const codes = async (count) => (await red.waitForMessages('errors', count)).map(({ error }) => error.code);

  it('passes a message on once its stream has it, with the rest of the message intact', async () => {
    await deploy({ jetstream: true });
    await red.inject('publish', { topic: `${prefix}.a`, payload: { id: 18446744073709551615n }, kept: 1 });
    const [{ nats, kept }] = await red.waitForMessages('out');
    const place = { stream: stream.name, sequence: 1, duplicate: false };
    assert.deepEqual(nats, { subject: `${prefix}.a`, messageSize: 27, jetstream: true, published: true, ...place });
    assert.equal(kept, 1);
    assert.equal((await server.stored(stream.name))[0].text, '{"id":18446744073709551615}');
  });

  it('sends text and bytes as they are, and other values as JSON', async () => {
    await deploy({ jetstream: true, subject: `${prefix}.a` });
    const payloads = ['"ü"', Buffer.from([0, 255]), 0, false, null, '', [1], undefined];
    await red.inject('publish', ...payloads.map((payload) => ({ payload })));
    await red.waitForMessages('out', payloads.length);
    const expected = ['"ü"', [0, 255], '0', 'false', 'null', '', '[1]', ''].map((each) => Buffer.from(each));
    assert.deepEqual(
      (await server.stored(stream.name)).map(({ data }) => data),
      expected,
    );
  });

  it('fills the subject, payload, headers and reply subject of a core message from templates', async () => {
    const received = await subscribe('core.>');
    const setSite = {
      id: 'site',
      type: 'change',
      rules: [{ t: 'set', p: 'site', pt: 'flow', to: 'a.b', tot: 'str' }],
      wires: [['publish']],
    };
    await deploy(
      {
        subject: 'core.((site)).((line))',
        payload: '{"text": "((text))", "n": ((n)), "literal": "{{n}}"}',
        headers: { 'X-Line': '((line))', 'X-Both': 'template' },
        replyTo: 'replies.((line))',
        parameters: [
          { name: 'site', sourceType: 'flow', type: 'subject' },
          { name: 'n', type: 'number', default: '7' },
        ],
      },
      setSite,
    );
    await red.inject('site', { payload: { text: '"x"' }, line: 'L 1', natsHeaders: { 'X-Both': ['a', 'b'] } });
    const [{ nats }] = await red.waitForMessages('out');
    assert.deepEqual(nats, { subject: 'core.a.b.L%201', messageSize: 45, jetstream: false, published: true });
    const message = await waitFor('the message', () => received[0]);
    assert.deepEqual(message.json(), { text: '"x"', n: 7, literal: '{{n}}' });
    assert.deepEqual(
      [...message.headers],
      [
        ['X-Line', ['L 1']],
        ['X-Both', ['a', 'b']],
      ],
    );
    assert.equal(message.reply, 'replies.L%201');
  });

  it('splits a list larger than its window into messages in order, and outputs once', async () => {
    await deploy({ jetstream: true, split: true, subject: `${prefix}.((name))`, payload: '((value))' });
    await red.inject(
      'publish',
      { payload: range(5000).map((value) => ({ name: `t${value % 3}`, value })) },
      { payload: [] },
    );
    const outputs = await red.waitForMessages('out', 2);
    assert.deepEqual(outputs.map(({ nats }) => nats.count).sort(), [0, 5000]);
    const stored = await server.stored(stream.name);
    assert.deepEqual(
      stored.map(({ subject, json }) => [subject, json]),
      range(5000).map((n) => [`${prefix}.t${n % 3}`, n]),
    );
  });

  it('sends nothing of a list that has one bad element', async () => {
    await deploy({ jetstream: true, split: true, subject: `${prefix}.((tag))` });
    await red.inject('publish', { payload: [{ tag: 'a' }, {}] }, { payload: [{ tag: 'marker' }] });
    await red.waitForMessages('out');
    assert.match(red.messages('errors')[0].error.message, /TEMPLATE_VALUE_MISSING: The parameter "tag"/);
    assert.deepEqual(
      (await server.stored(stream.name)).map(({ json }) => json.tag),
      ['marker'],
    );
  });

  it('stores a repeated msg.messageId once, and each element of a list under it', async () => {
    await deploy({ jetstream: true, split: true, subject: `${prefix}.a` });
    await red.inject('publish', { payload: [1, 1], messageId: 'x' }, { payload: [1, 1], messageId: 'x' });
    assert.deepEqual(
      (await red.waitForMessages('out', 2)).map(({ nats }) => nats.duplicate),
      [false, true],
    );
    assert.equal((await server.stored(stream.name)).length, 2);
  });

  it('refuses what could break the protocol, and keeps the connection', async () => {
    await deploy({ jetstream: true });
    const topic = `${prefix}.a`;
    const badTopics = [
      `${prefix}.*`,
      `${prefix}.a b`,
      `${prefix}..a`,
      `${prefix}.a\r\nPUB x 0`,
      `${prefix}.${'a'.repeat(5000)}`,
    ];
    await red.inject(
      'publish',
      {},
      ...badTopics.map((bad) => ({ topic: bad })),
      { topic, natsHeaders: { A: 'x\r\nB: y' } },
      { topic, natsHeaders: { 'A B': 'x' } },
      { topic, messageId: 'x\r\nB: y' },
      { topic },
    );
    await red.waitForMessages('out');
    const expected = [
      'NATS_SUBJECT_MISSING',
      ...Array(5).fill('NATS_SUBJECT_INVALID'),
      ...Array(3).fill('NATS_HEADER_INVALID'),
    ];
    assert.deepEqual(await codes(9), expected);
    assert.equal((await server.stored(stream.name)).length, 1);
  });

  it("counts headers against the server's limit, to the byte", async () => {
    await deploy({ jetstream: true, subject: `${prefix}.a` });
    const room = 8192 - 'NATS/1.0\r\nNats-Msg-Id: 1\r\n\r\n'.length;
    await red.waitForStatus('publish', 'green');
    await red.inject(
      'publish',
      { messageId: 1, payload: 'x'.repeat(room + 1) },
      { messageId: 2, payload: 'x'.repeat(room) },
    );
    assert.equal((await red.waitForMessages('out'))[0].nats.messageSize, room);
    assert.match(red.messages('errors')[0].error.message, /NATS_MESSAGE_TOO_LARGE.* 8193 bytes.*max_payload of 8192/);
  });

  it('says that no stream covers a subject, and queues nothing for it', async () => {
    await deploy({ jetstream: true, onError: 'continue' });
    await red.inject('publish', { topic: 'nowhere.a' });
    const [{ error, nats }] = await red.waitForMessages('out');
    assert.match(error.message, /^NATS_NO_STREAM: No stream covers the subject "nowhere.a"/);
    assert.equal(nats, undefined);
  });

  it("takes no subscriber's reply for an ack, and retries a timeout under the same id", async () => {
    const received = await subscribe('watched', (message) => message.respond('{"ok":true}'));
    const retry = { attempts: 3, initialDelayMs: 1, onTimeout: true };
    await deploy({ jetstream: true, subject: 'watched', whenOffline: 'fail', timeoutMs: 100, retry });
    await red.waitForStatus('publish', 'green');
    await red.inject('publish', { payload: 1 });
    assert.deepEqual(await codes(1), ['NATS_TIMEOUT']);
    await waitFor('three tries', () => received.length === 3);
    assert.equal(new Set(received.map(({ headers }) => headers.get('Nats-Msg-Id'))).size, 1);
    assert.notEqual(received[0].headers.get('Nats-Msg-Id'), '');
  });

  it('makes a declared stream again when it is deleted under a live connection', async () => {
    await deploy({ jetstream: true, subject: `${prefix}.a`, whenOffline: 'fail' });
    await red.waitForStatus('publish', 'green');
    await (await server.manager()).streams.delete(stream.name);
    await red.inject('publish', { payload: 1 });
    assert.equal((await red.waitForMessages('out'))[0].nats.sequence, 1);
  });

  it('refuses a broken JSON template at start', async () => {
    await deploy({ subject: 'a', payload: '{"a": "((a))",}' });
    await red.waitForStatus('publish', 'red', /"payload" is not valid/);
  });
});
