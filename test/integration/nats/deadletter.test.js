const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const {
  catchAll,
  connectionNode,
  natsNode,
  probe,
  range,
  uniqueStream,
  waitForStored,
} = require('../../rig/nats-flows');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { startRelay } = require('../../rig/relay');

describe('deadletter', () => {
  let server, relay, red, prefix, stream, letters;

  before(async () => {
    [server, red] = await Promise.all([startNatsServer({ config: 'max_payload: 65536' }), startNodeRed()]);
    relay = await startRelay(server.port);
  });

  beforeEach(async () => {
    ({ prefix, stream } = uniqueStream());
    letters = { name: `dead-${prefix}`, prefix: `dead.${prefix}` };
    const settings = { streams: [stream], deadLetterStream: letters.name, deadLetterPrefix: letters.prefix };
    const common = { onError: 'continue', timeoutMs: 30_000 };
    await red.deploy([
      connectionNode({ url: `127.0.0.1:${relay.port}` }, settings),
      ...['store', 'list', 'replay', 'purge'].map((action) =>
        natsNode('deadletter', action, { action, ...common }, 'out'),
      ),
      { id: 'broken', name: 'Oven check', type: 'function', func: 'throw new Error("too\\nhot");', wires: [[]] },
      ...catchAll('store'),
      probe('out'),
    ]);
    await red.waitForStatus('store', 'green');
  });

  async function run(id, msg = {}) {
    const count = red.messages('out').length;
    await red.inject(id, msg);
    return (await red.waitForMessages('out', count + 1))[count];
  }

  const list = async (query) => (await run('list', query)).payload;

  it('stores what a Catch node caught, with its reason, under the name of the failed node', async () => {
    const { deadLetter } = await run('broken', { payload: { t: 900 } });
    const subject = `${letters.prefix}.Oven%20check`;
    assert.deepEqual(deadLetter, { id: 1, subject, queued: false });
    const { items, ...page } = await list();
    const [{ timestamp, ...item }] = items;
    assert.deepEqual(page, { total: 1, offset: 0, limit: 100 });
    const failure = { reason: 'Error: too hot', code: 'FLOW_DEAD_LETTER' };
    assert.deepEqual(item, {
      id: 1,
      event: 'Oven%20check',
      subject,
      originalSubject: null,
      ...failure,
      payload: { t: 900 },
    });
    assert.ok(Math.abs(Date.parse(timestamp) - Date.now()) < 90_000);
    const { config } = await (await server.manager()).streams.info(letters.name);
    assert.equal(config.max_age, 14 * 86_400e9);
  });

  it("names a letter after its webhook's event, else its subject, else unknown", async () => {
    await run('store', { webhook: { event: 'Agent.Made', eventSlug: 'agent-made', unrouted: true }, topic: 'a.b' });
    await run('store', { topic: 'a.*' });
    await run('store', {});
    assert.deepEqual(
      (await list()).items.map(({ subject, event, code }) => [subject, event, code]),
      [
        [`${letters.prefix}.agent-made`, 'Agent.Made', 'WEBHOOK_UNROUTED'],
        [`${letters.prefix}.a%2E%2A`, 'a.*', 'FLOW_DEAD_LETTER'],
        [`${letters.prefix}.unknown`, 'unknown', 'FLOW_DEAD_LETTER'],
      ],
    );
  });

  it('pages through the letters oldest first, past those that were purged', async () => {
    assert.deepEqual([(await list()).total, (await run('purge')).payload], [0, { purged: 0 }]);
    for (const n of range(10, 1)) await run('store', { payload: n });
    for (const id of [1, 4, '5', 8]) assert.deepEqual((await run('purge', { id })).payload, { purged: 1 });
    const left = [2, 3, 6, 7, 9, 10];
    for (const offset of range(8)) {
      const { total, items } = await list({ offset, limit: 2 });
      assert.deepEqual([total, items.map(({ payload }) => payload)], [6, left.slice(offset, offset + 2)]);
    }
    for (const id of [null, '', 0, 'all'])
      assert.equal((await run('purge', { id })).error.code, 'NATS_LETTER_QUERY_INVALID');
    assert.equal((await run('purge', { id: 4 })).error.code, 'NATS_LETTER_NOT_FOUND');
    assert.deepEqual([(await run('purge')).payload, (await list()).total], [{ purged: 6 }, 0]);
  });

  it('replays with the original headers and a fresh id, and keeps each letter that no stream took', async () => {
    const topic = `${prefix}.a`;
    await (await server.client()).jetstream().publish(topic, 'first', { msgID: 'old' });
    await run('store', { topic, payload: 'again', natsHeaders: { 'X-Line': '1', 'Nats-Msg-Id': 'old' } });
    await run('store', { topic: 'nowhere', payload: 'astray' });
    await run('store', { payload: 'nameless' });
    const { firstError, ...tally } = (await run('replay')).payload;
    assert.deepEqual(tally, { replayed: 1, failed: 2 });
    assert.match(firstError, /NATS_NO_STREAM/);
    assert.equal((await run('replay', { id: 3 })).error.code, 'NATS_LETTER_NO_SUBJECT');
    assert.equal((await run('replay', { id: 2, subject: `${prefix}.b` })).payload.sequence, 3);

    const stored = await server.stored(stream.name);
    assert.deepEqual(
      stored.map(({ text, headers }) => [text, headers['X-Line']]),
      [
        ['first', undefined],
        ['again', '1'],
        ['astray', undefined],
      ],
    );
    assert.deepEqual(
      (await list()).items.map(({ payload }) => payload),
      ['nameless'],
    );
  });

  it('keeps a body whole that does not fit beside its headers, as one letter', async () => {
    const payload = Buffer.concat([Buffer.from([255]), randomBytes(65_400)]);
    await run('store', { payload: 'before' });
    const { deadLetter } = await run('store', { topic: `${prefix}.a`, payload, natsHeaders: { 'X-Line': '1' } });
    await run('store', { payload: 'after' });
    const { total, items } = await list({ offset: 1 });
    assert.deepEqual([total, items.map((item) => item.payload)], [3, [payload, 'after']]);
    await run('replay', { id: deadLetter.id });
    const [{ data, headers }] = await server.stored(stream.name);
    assert.deepEqual([data, headers['X-Line']], [payload, '1']);
    assert.deepEqual(
      (await server.stored(letters.name)).map(({ text }) => text),
      ['before', 'after'],
    );
  });

  it('lists and purges what another program put in the stream, and leaves that stream as it is', async () => {
    const manager = await server.manager();
    const { config } = await manager.streams.add({
      name: letters.name,
      subjects: [`${letters.prefix}.>`],
      max_msg_size: 4000,
    });
    await (await server.client()).jetstream().publish(`${letters.prefix}.old.event`, '{"a":1}');
    await run('store', { payload: 'x'.repeat(10_000) });
    const [foreign, own] = (await list()).items;
    assert.deepEqual(
      [foreign.event, foreign.reason, foreign.payload, own.payload.length],
      ['old.event', null, { a: 1 }, 10_000],
    );
    assert.deepEqual((await run('purge')).payload, { purged: 2 });
    assert.deepEqual((await manager.streams.info(letters.name)).config, config);
  });

  it('keeps a letter in the outbox while NATS is away', async () => {
    relay.cut();
    await red.waitForStatus('store', 'red');
    assert.equal((await run('broken', { payload: 1 })).deadLetter.queued, true);
    assert.equal((await run('list')).error.code, 'NATS_DISCONNECTED');
    relay.restore();
    assert.equal((await waitForStored(server, letters.name, 1))[0].text, '1');
  });
});
