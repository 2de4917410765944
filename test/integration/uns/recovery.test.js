const assert = require('node:assert/strict');
const { Namespace } = require('../../../dist/lib/uns/namespace');
const { startTrigger } = require('../../../dist/lib/uns/trigger');
const { onCleanup } = require('../../rig/cleanup');
const { openConnection, publishText, range, waitForState } = require('../../rig/nats-flows');
const { startNatsServer } = require('../../rig/nats-server');
const { startRelay } = require('../../rig/relay');
const { store, uniqueNamespace } = require('../../rig/uns');
const { waitFor } = require('../../rig/wait');

describe('uns-trigger through faults', () => {
  let server, relay, connection, namespace, prefix, stream;

  before(async () => {
    server = await startNatsServer();
  });

  beforeEach(async () => {
    ({ namespace, prefix, stream } = uniqueNamespace());
    relay = await startRelay(server.port);
    connection = openConnection({ servers: `127.0.0.1:${relay.port}` });
  });

  function listen(settings = {}, onValue = () => undefined) {
    const values = [];
    const all = { topics: ['#'], mode: 'always', start: 'new', maxTracked: 1000, ...settings };
    const trigger = { values, listened: 0 };
    trigger.close = startTrigger(Namespace.of(connection, namespace), all, {
      id: namespace,
      log: { warn: () => undefined },
      onRecord: ({ value }) => values.push(value) && onValue(value),
      onListening: () => trigger.listened++,
      onFault: () => undefined,
    });
    onCleanup(trigger.close);
    trigger.ready = (times = 1) => waitFor('the trigger to listen', () => trigger.listened >= times && trigger);
    trigger.until = (last) => waitFor(`the value ${last}`, () => values.includes(last) && values);
    return trigger;
  }

  const put = (...pairs) => store(server, ...pairs.map(([subject, text]) => [`${prefix}.${subject}`, text]));
  const makeStream = () => Namespace.of(connection, namespace).query(30_000, async () => undefined);

  async function whileOffline(work) {
    relay.cut();
    await waitForState(connection, 'disconnected');
    await work();
    relay.restore();
  }

  it('skips what was stored before it started, and resumes after an outage even if it had nothing yet', async () => {
    await makeStream();
    await put(['a', 'old']);
    const trigger = await listen().ready();
    await whileOffline(() => put(['a', 1], ['b', 2]));
    await trigger.until(2);
    await whileOffline(() => put(['a', 3]));
    assert.deepEqual(await trigger.until(3), [1, 2, 3]);
  });

  it('gives each record once and in order when the link breaks in the middle of a burst', async () => {
    const trigger = await listen({}, (value) => value % 1500 === 100 && relay.cutNextFrame(3000)).ready();
    await put(...range(5000).map((value) => [`t${value % 50}`, value]));
    assert.deepEqual(await trigger.until(4999), range(5000));
    assert.ok(connection.reconnectCount > 0);
  });

  it('sends only current records, each once, when the link breaks while it sends them', async () => {
    await makeStream();
    await put(
      ...range(2500).flatMap((value) => [
        [`t${value}`, 'old'],
        [`t${value}`, value],
      ]),
    );
    const trigger = listen({ start: 'last' }, (value) => value === 100 && relay.cutNextFrame(3000));
    await trigger.until(2499);
    assert.equal(connection.reconnectCount, 1);
    await whileOffline(() => put(['t0', 'next'], ['t0', 'last']));
    assert.deepEqual(await trigger.until('last'), [...range(2500), 'next', 'last']);
  });

  it('skips no new record when the link breaks while it sends the current ones', async () => {
    await makeStream();
    await put(...range(2500).map((value) => [`t${value}`, value]));
    const trigger = listen({ start: 'last' }, (value) => value === 100 && relay.cut());
    await trigger.until(100);
    await whileOffline(() => put(['t0', 'next'], ['t0', 'last']));
    assert.deepEqual(await trigger.until('last'), [...range(2500), 'next', 'last']);
  });

  it('reads several patterns through one filter on a 2.9 server, which takes no more', async () => {
    await makeStream();
    await put(['a', 1], ['b.x', 2], ['a.x.y', 3]);
    connection.session.version = '2.9.10';
    const trigger = await listen({ topics: ['a/#'], start: 'last' }).ready();
    await put(['b', 4], ['a.z', 5]);
    assert.deepEqual(await trigger.until(5), [1, 3, 5]);
    const { config } = (await (await server.manager()).consumers.list(stream).next()).at(-1);
    assert.deepEqual([config.filter_subject, config.filter_subjects], [`${prefix}.>`, undefined]);
  });

  it('sees what its own process queued before the first connection', async () => {
    relay.cut();
    await waitForState(connection, 'disconnected');
    const trigger = listen();
    assert.equal((await publishText(connection, `${prefix}.a`, 1)).queued, true);
    relay.restore();
    assert.deepEqual(await trigger.until(1), [1]);
  });

  it('repeats nothing after a restart of the server, and goes on when that has lost its storage', async () => {
    const trigger = await listen().ready();
    await put(['a', 1], ['a', 2]);
    await trigger.until(2);
    await whileOffline(() => server.restart().then(() => put(['a', 3])));
    await trigger.until(3);
    await server.restart({ emptyStorage: true });
    await publishText(connection, `${prefix}.a`, 4);
    assert.deepEqual(await trigger.until(4), [1, 2, 3, 4]);
  });

  it('reads all of a stream that someone made again under another name during an outage', async () => {
    const trigger = await listen().ready();
    await put(['a', 1]);
    await trigger.until(1);
    await whileOffline(async () => {
      const { streams } = await server.manager();
      await streams.delete(stream);
      await streams.add({ name: `THEIRS_${stream}`, subjects: [`${prefix}.>`] });
      await put(['a', 2], ['a', 3], ['a', 4]);
    });
    assert.deepEqual(await trigger.until(4), [1, 2, 3, 4]);
  });

  it('goes on when its consumer or its stream is deleted, and leaves no consumer when it closes', async () => {
    const trigger = await listen().ready();
    const { consumers, streams } = await server.manager();
    const [{ name }] = await consumers.list(stream).next();
    await consumers.delete(stream, name);
    await put(['a', 1]);
    await trigger.until(1);
    await streams.delete(stream);
    await publishText(connection, `${prefix}.a`, 2);
    assert.deepEqual(await trigger.until(2), [1, 2]);
    await trigger.close();
    await waitFor('the consumer to go', async () => (await streams.info(stream)).state.consumer_count === 0, {
      timeoutMs: 20_000,
    });
  });

  it('remembers the last values across a restart only with persistState, and not those that it evicted', async () => {
    const run = async (persistState, ...pairs) => {
      const trigger = await listen({ mode: 'onChange', persistState, maxTracked: 3 }).ready();
      await put(...pairs);
      await trigger.until(pairs.at(-1)[1]);
      await trigger.close();
      return trigger.values;
    };
    assert.deepEqual(await run(true, ['gone', 0], ['a', 1], ['b', 2], ['end', 'first']), [0, 1, 2, 'first']);
    assert.deepEqual(await run(true, ['a', 1], ['b', 3], ['gone', 0], ['end', 'second']), [3, 0, 'second']);
    assert.deepEqual(await run(false, ['b', 3], ['end', 'third']), [3, 'third']);
  });
});
