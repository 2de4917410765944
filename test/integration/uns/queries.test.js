const assert = require('node:assert/strict');
const { Cursor } = require('../../../dist/lib/nats/read/cursor');
const { cursorBeforeNewest } = require('../../../dist/lib/nats/read/newest');
const { fetchHistory } = require('../../../dist/lib/uns/history');
const { Namespace } = require('../../../dist/lib/uns/namespace');
const { compileFetch } = require('../../../dist/lib/uns/requests');
const { searchTopics } = require('../../../dist/lib/uns/search');
const { openConnection, range } = require('../../rig/nats-flows');
const { startNatsServer } = require('../../rig/nats-server');
const { startRelay } = require('../../rig/relay');
const { standaloneExpressions, store, uniqueNamespace } = require('../../rig/uns');
const { waitFor } = require('../../rig/wait');

const TIMEOUT_MS = 30_000;

describe('reading the namespace', () => {
  let server, manager, connection, uns, namespace, prefix, stream;

  before(async () => {
    server = await startNatsServer();
    manager = await server.manager();
    connection = openConnection({ servers: server.url });
  });

  beforeEach(() => {
    ({ namespace, prefix, stream } = uniqueNamespace());
    uns = Namespace.of(connection, namespace);
  });

  function fetch(msg) {
    const expressions = standaloneExpressions();
    const read = compileFetch({ namespace, topic: '', limit: '10' }, expressions);
    const request = expressions.run(msg, (results) => read(msg, results));
    return uns.query(TIMEOUT_MS, (query) => fetchHistory(query, request));
  }
  const values = async (msg) => (await fetch(msg)).records.map(({ value }) => value);
  const search = (keyword, offset = 0, limit = 10) =>
    uns.query(TIMEOUT_MS, (query) => searchTopics(query, { keyword, offset, limit }, uns));
  const names = async (...request) => (await search(...request)).topics.map(({ name }) => name);
  const put = (pairs) => store(server, ...pairs.map(([subject, text]) => [`${prefix}.${subject}`, text]));
  const foreignStream = (settings) =>
    manager.streams.add({ name: `THEIRS_${stream}`, subjects: [`${prefix}.>`], ...settings });
  const ownStream = () => uns.query(TIMEOUT_MS, async () => undefined);

  it('gives no records for an unknown topic, even before the first publish', async () => {
    assert.deepEqual(await fetch({ topic: 'a' }), {
      records: [],
      count: 0,
      topic: `${namespace}/a`,
      fetchMode: 'recent',
    });
  });

  it('gives the newest records first, marks the current one, and keeps 1,000 for each topic', async () => {
    await ownStream();
    await put([...range(1100).map((value) => ['a', value]), ['a.b', 'other']]);
    const { records, count } = await fetch({ topic: 'a', limit: '2' });
    assert.deepEqual(
      [count, records.map(({ id, value, retain }) => [id, value, retain])],
      [
        2,
        [
          [1100, 1099, true],
          [1099, 1098, false],
        ],
      ],
    );
    assert.deepEqual(await values({ topic: 'a' }), range(10, 1090).reverse());
    assert.deepEqual(await values({ topic: 'a', limit: 1000 }), range(1000, 100).reverse());
  });

  it("reads only the end of a long history in someone else's stream, and clamps the limit", async () => {
    const { config } = await foreignStream();
    await put([...range(6000).map((value) => ['a', value]), ...range(3000).map((value) => ['b', value])]);
    assert.deepEqual(await values({ topic: 'a', limit: 5000 }), range(1000, 5000).reverse());
    const cursor = await uns.query(TIMEOUT_MS, (query) =>
      cursorBeforeNewest(query.session, query.stream, [`${prefix}.a`], 10),
    );
    cursor.close();
    assert.ok(cursor.pending >= 10 && cursor.pending <= 1010, `${cursor.pending}`);
    assert.deepEqual((await manager.streams.info(config.name)).config, config);
  });

  it("takes a range by the records' own timestamps, both ends included", async () => {
    await ownStream();
    const day = (value) => `2026-03-0${value}T08:00:00.000Z`;
    await put(
      [1, 2, 4, 5, 3].map((value) => [
        'a',
        JSON.stringify({ schema_version: 1, value, timestamp: day(value), source: 's' }),
      ]),
    );
    const { records, fetchMode } = await fetch({ topic: 'a', from: day(2), to: new Date(day(4)) });
    assert.deepEqual(
      [fetchMode, records.map(({ value, retain }) => [value, retain])],
      [
        'range',
        [
          [4, false],
          [3, true],
          [2, false],
        ],
      ],
    );
    assert.deepEqual(await values({ topic: 'a', from: Date.parse(day(2)), limit: 2 }), [5, 4]);
    assert.deepEqual(await values({ topic: 'a', to: '2026-03-02' }), [2, 1]);
  });

  it("gives only the topic's own records on a 2.9 server, when clients spell its subject in two ways", async () => {
    await ownStream();
    await put([['rh.50%', 1], ['rh.50%25', 2], ...range(20).map(() => ['rh.other', 0])]);
    const old = openConnection({ servers: server.url });
    (await old.ready(TIMEOUT_MS)).version = '2.9.10';
    uns = Namespace.of(old, namespace);
    assert.deepEqual(await values({ topic: 'rh/50%' }), [2, 1]);
  });

  it('answers a burst of fetches within a small limit of consumers, and leaves none behind', async () => {
    const { config } = await foreignStream({ max_consumers: 64 });
    await put([['a', 1]]);
    assert.deepEqual(
      await Promise.all(range(150).map(() => values({ topic: 'a' }))),
      range(150).map(() => [1]),
    );
    await waitFor(
      'the consumers to go',
      async () => (await manager.streams.info(config.name)).state.consumer_count === 0,
      { timeoutMs: 20_000 },
    );
  });

  it('ends a read whose messages are purged under it', async () => {
    await ownStream();
    await put([['a', 1]]);
    const cursor = await Cursor.open(connection.session, stream, [`${prefix}.a`], { sequence: 1 });
    await manager.streams.purge(stream);
    const read = [];
    await cursor.readPending((message) => read.push(message));
    assert.deepEqual([cursor.pending, read], [1, []]);
  });

  it('finds any part of a path in any case, in pages of a stable order', async () => {
    await ownStream();
    await put([
      ['Öfen.c', 1],
      ['öfen.a%201', 1],
      ['Öfen.b', 1],
      ['pump.x', 1],
      ['Öfen.b', 2],
    ]);
    const {
      topics: [b, c],
      ...page
    } = await search('ÖFEN/', 0, 2);
    assert.deepEqual(page, { total: 3, offset: 0, limit: 2, keyword: 'ÖFEN/' });
    const storedAt = async (seq) => (await manager.streams.getMessage(stream, { seq })).time.toISOString();
    const times = { createdAt: await storedAt(3), updatedAt: await storedAt(5) };
    assert.deepEqual(b, {
      id: b.id,
      topic: `${namespace}/Öfen/b`,
      name: 'b',
      parentId: c.parentId,
      parentName: 'Öfen',
      ...times,
    });
    assert.equal(new Set([b.id, c.id, b.parentId]).size, 3);
    assert.deepEqual(
      [await names('öfen', 2), await names('öfen', 3), await names('a 1'), await names('.*.')],
      [['a 1'], [], ['a 1'], []],
    );
    await put([['Öfen', 1]]);
    assert.equal((await search('öfen')).topics[0].id, b.parentId);
  });

  it('finds a new topic at once, and no longer one that was purged', async () => {
    await ownStream();
    await put([['pump.a', 1]]);
    assert.deepEqual(await names('pump'), ['a']);
    await manager.streams.purge(stream);
    await put([['pump.b', 1]]);
    assert.deepEqual(await names('pump'), ['b']);
    await put(range(2500).map((index) => [`valve.${index}`, 1]));
    assert.equal((await search('valve')).total, 2500);
    await put([['pump.c', 1]]);
    assert.deepEqual(await names('pump'), ['b', 'c']);
    await manager.streams.delete(stream);
    assert.deepEqual(await names('pump'), []);
  });

  it('finds no topic outside the namespace in a stream that holds more', async () => {
    await foreignStream({ subjects: [`${prefix}.>`, `other.${stream}.pump`] });
    await store(server, [`other.${stream}.pump`, 0]);
    await put([['pump.a', 1]]);
    assert.deepEqual(await names('pump'), ['a']);
  });

  it('does not consume a work queue', async () => {
    await foreignStream({ retention: 'workqueue' });
    await assert.rejects(fetch({ topic: 'a' }), { code: 'NATS_STREAM_UNSUITABLE' });
  });

  it('says so when several streams share the namespace', async () => {
    for (const part of ['a', 'b'])
      await foreignStream({ name: `${part}_${stream}`, subjects: [`${prefix}.${part}.>`] });
    await assert.rejects(search('abc'), { code: 'NATS_STREAM_AMBIGUOUS', message: /a_UNS.*b_UNS/ });
  });

  it('keeps namespaces apart whose names differ only in punctuation', async () => {
    const streamOf = (name) =>
      Namespace.of(connection, name).query(TIMEOUT_MS, async (query) => query.stream.config.name);
    assert.equal(new Set(await Promise.all(['x.y', 'x_y', 'x y', 'x/y'].map(streamOf))).size, 4);
  });

  it('gives up in time when the server does not answer', async () => {
    const relay = await startRelay(server.port);
    const far = openConnection({ servers: `127.0.0.1:${relay.port}` });
    await far.ready(TIMEOUT_MS);
    relay.goSilent();
    await assert.rejects(
      Namespace.of(far, namespace).query(50, async () => undefined),
      {
        code: 'UNS_TIMEOUT',
        timedOut: true,
      },
    );
    relay.cut();
  });
});
