const assert = require('node:assert/strict');
const fsPromises = require('node:fs/promises');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { ClassicLevel } = require('classic-level');
const sinon = require('sinon');
const { Child } = require('../../rig/child');
const { onCleanup, tempDir } = require('../../rig/cleanup');
const { exitCodeOf } = require('../../rig/headless');
const { openConnection, publishText, range, waitForState, waitForStored } = require('../../rig/nats-flows');
const { createNatsServer } = require('../../rig/nats-server');
const { startRelay } = require('../../rig/relay');
const { waitFor } = require('../../rig/wait');

const PLANT = { name: 'PLANT', subjects: ['plant.>'] };

describe('the outbox', () => {
  let server;

  beforeEach(async () => {
    server = await createNatsServer();
  });

  const open = (settings, dataDir) => openConnection({ servers: server.url, streams: [PLANT], ...settings }, dataDir);
  const publishAll = (connection, values) => Promise.all(values.map((n) => publishText(connection, 'plant.a', n)));
  const database = (dataDir) => new ClassicLevel(path.join(dataDir, 'outbox', 'nats'));
  const emptied = (connection, depth = 0) =>
    waitFor('the outbox to empty', () => connection.isConnected && connection.outbox.current.depth === depth);
  const letterCodes = async () => (await server.stored('DEADLETTER')).map(({ headers }) => headers['Plantbus-Code']);

  /** The marker follows whatever is queued, so nothing can still be on its way. */
  async function storedValues(connection) {
    await waitForState(connection, 'connected');
    await emptied(connection);
    await publishText(connection, 'plant.marker', -1);
    await emptied(connection);
    return (await server.stored('PLANT')).slice(0, -1).map(({ text }) => Number(text));
  }

  it('survives a redeploy, is sent before newer messages, and gives way to direct publishing under steady traffic', async () => {
    const first = open();
    const [result] = await publishAll(first, range(5000));
    assert.deepEqual(result, { subject: 'plant.a', messageSize: 1, jetstream: true, published: false, queued: true });
    void first.close();
    await server.start();
    const second = open({}, first.dataDir);
    const results = [];
    let isDirect = false;
    while (!isDirect) {
      results.push(
        publishText(second, 'plant.a', 5000 + results.length).then(({ published }) => (isDirect ||= published)),
      );
      await sleep(1);
    }
    await Promise.all(results);
    assert.deepEqual(await storedValues(second), range(5000 + results.length));
  });

  it('carries steady traffic through orderly restarts of the server, with a stream that is not declared', async () => {
    await server.start();
    await (await server.manager()).streams.add({ ...PLANT });
    const connection = open({ streams: [] });
    const results = [];
    let direct = 0;
    const publish = () =>
      publishText(connection, 'plant.a', results.length).then(({ published }) => (direct += published));
    const traffic = setInterval(() => range(5).forEach(() => results.push(publish())), 1);
    onCleanup(() => clearInterval(traffic));
    for (const round of range(5)) {
      direct = 0;
      await waitFor(`direct publishing in round ${round}`, () => direct > 100);
      await server.kill('SIGTERM');
      await server.start();
    }
    clearInterval(traffic);
    await Promise.all(results);
    assert.deepEqual(await storedValues(connection), range(results.length));
  });

  it('keeps what is in flight at a deploy', async () => {
    await server.start();
    const relay = await startRelay(server.port);
    const first = open({ servers: `127.0.0.1:${relay.port}` });
    await waitForState(first, 'connected');
    relay.goSilent();
    await Promise.all([publishAll(first, range(3000)), first.close()]);
    await assert.rejects(publishAll(first, [-2]), { code: 'NATS_DISCONNECTED' });
    assert.deepEqual(await storedValues(open({}, first.dataDir)), range(3000));
  });

  it('takes over what is in flight when the link goes silent', async () => {
    await server.start();
    const relay = await startRelay(server.port);
    const connection = open({ servers: `127.0.0.1:${relay.port}`, pingIntervalMs: 200, connectTimeoutMs: 1000 });
    await waitForState(connection, 'connected');
    relay.goSilent();
    const results = await publishAll(connection, range(3000));
    assert.ok(results.every(({ queued }) => queued));
    assert.equal(connection.state.current.kind, 'disconnected');
    relay.restore();
    assert.deepEqual(await storedValues(connection), range(3000));
  });

  it('does not double messages whose acks were lost, even after the duplicate window has passed', async () => {
    await server.start();
    const relay = await startRelay(server.port);
    const connection = open({ servers: `127.0.0.1:${relay.port}`, streams: [{ ...PLANT, duplicateWindowMs: 100 }] });
    await waitForState(connection, 'connected');
    const jetstream = (await server.client()).jetstream();
    relay.dropReplies();
    const results = Promise.all(range(300).map((n) => publishText(connection, `plant.t${n % 7}`, n)));
    await waitForStored(server, 'PLANT', 300);
    relay.cut();
    await results;
    await publishAll(connection, [300]);
    const probe = () => jetstream.publish('plant.probe', '-1', { msgID: 'probe' });
    await probe();
    await waitFor('the server to forget ids', async () => !(await probe()).duplicate);
    relay.restore();
    assert.deepEqual(
      (await storedValues(connection)).filter((value) => value >= 0),
      range(301),
    );
  });

  it('waits for a stream that is full, and keeps the order', async () => {
    await server.start();
    const manager = await server.manager();
    await manager.streams.add({ ...PLANT, max_msgs: 2, discard: 'new' });
    const connection = open();
    await publishAll(connection, range(6));
    await waitFor('a warning', () =>
      connection.logged.some(({ message }) => /maximum messages exceeded/.test(message)),
    );
    await manager.streams.update('PLANT', { max_msgs: -1 });
    assert.deepEqual(await storedValues(connection), range(6));
  });

  it('makes dead letters of what has expired or can never be stored, and sends the rest', async () => {
    const connection = open();
    const huge = 'x'.repeat(2 ** 21);
    await publishText(connection, 'plant.a', 0);
    await publishText(connection, 'plant.a', 'stale', { maxAgeMs: 1 });
    await publishText(connection, 'nowhere', 'lost');
    await publishText(connection, 'plant.a', huge);
    await publishText(connection, 'plant.a', 1, { maxAgeMs: 600_000 });
    await server.start();
    assert.deepEqual(await storedValues(connection), [0, 1]);
    const { items } = await connection.deadLetters.list(0, 10);
    assert.deepEqual(items.map(({ code, originalSubject, payload }) => [code, originalSubject, payload]).sort(), [
      ['NATS_MESSAGE_EXPIRED', 'plant.a', 'stale'],
      ['NATS_MESSAGE_TOO_LARGE', 'plant.a', huge],
      ['NATS_NO_STREAM', 'nowhere', 'lost'],
    ]);
  });

  it('is not blocked by a subject that has a subscriber and no stream', async () => {
    await server.start();
    const client = await server.client();
    client.subscribe('watched');
    await client.flush();
    const connection = open();
    await waitForState(connection, 'connected');
    assert.equal((await publishText(connection, 'watched', 'x', { timeoutMs: 50 })).queued, true);
    await publishAll(connection, [1]);
    assert.deepEqual(await storedValues(connection), [1]);
    assert.deepEqual(await letterCodes(), ['NATS_NO_STREAM']);
  });

  it('keeps an entry that can become no dead letter either, goes past it, and sends it once it can', async () => {
    const connection = open({ deadLetterPrefix: 'plant.clash' });
    await publishText(connection, 'late', 'kept');
    await publishAll(connection, [1]);
    await server.start();
    await emptied(connection, 1);
    assert.equal((await publishText(connection, 'plant.a', 2)).published, true);
    assert.match(connection.logged.at(-1).toString(), /NATS_OUTBOX_PARKED.*No stream covers.*overlap/);
    await (await server.manager()).streams.add({ name: 'LATE', subjects: ['late'] });
    await server.restart();
    assert.equal((await waitForStored(server, 'LATE', 1))[0].text, 'kept');
  });

  it('refuses and counts messages at its cap, and keeps what it has', async () => {
    const connection = open({ outboxMaxBytes: 2000 });
    const results = await Promise.allSettled(range(100, 100).map((n) => publishText(connection, 'plant.a', n)));
    const kept = results.flatMap(({ value }, index) => (value ? 100 + index : []));
    assert.ok(kept.length > 10 && connection.outbox.current.bytes <= 2000);
    assert.match(results.at(-1).reason.toString(), /NATS_OUTBOX_FULL.*2000 bytes/);
    assert.equal(connection.outbox.current.dropped, 100 - kept.length);
    await server.start();
    assert.deepEqual(await storedValues(connection), kept);
  });

  it('drops and counts the oldest at its cap when told to', async () => {
    const connection = open({ outboxMaxBytes: 2000, outboxWhenFull: 'dropOldest' });
    await publishAll(connection, range(100));
    const { depth, dropped, bytes } = connection.outbox.current;
    assert.ok(depth > 10 && bytes <= 2000);
    assert.equal(depth + dropped, 100);
    await server.start();
    assert.deepEqual(await storedValues(connection), range(depth, dropped));
  });

  it('refuses messages before it fills its disk', async () => {
    const connection = open();
    await publishAll(connection, [0]);
    const statfs = sinon.stub(fsPromises, 'statfs').resolves({ blocks: 1e6, bavail: 100, bsize: 4096 });
    onCleanup(() => statfs.restore());
    await assert.rejects(publishAll(connection, [1]), { code: 'NATS_OUTBOX_DISK', message: /less than 64 MiB free/ });
    await server.start();
    assert.deepEqual(await storedValues(connection), [0]);
  });

  it('reports a write that the disk cut short, and loses nothing that it confirmed before or after', async () => {
    const dataDir = tempDir();
    const script = `
      const { openConnection, publishText } = require(${JSON.stringify(require.resolve('../../rig/nats-flows'))});
      const connection = openConnection({ servers: '${server.url}' }, ${JSON.stringify(dataDir)});
      (async () => {
        for (let n = 0; n < 60; n++) {
          const text = String(n).padEnd(10_000);
          console.log(await publishText(connection, 'plant.a', text).then(() => n, (error) => error.toString()));
        }
        process.kill(process.pid, 'SIGKILL');
      })();`;
    // A limit on the size of a file fails a write halfway, as a full disk does.
    const writer = new Child('writer', 'sh', ['-c', 'ulimit -f 256 && exec "$0" -e "$1"', process.execPath, script]);
    await exitCodeOf(writer);
    assert.match(writer.output, /^(.*\n){60}/);
    assert.match(writer.output, /\d\nNATS_OUTBOX_DISK: .*File too large.*\n\d/);
    await server.start();
    const connection = open({}, dataDir);
    await waitForStored(server, 'PLANT', 1);
    assert.deepEqual(await storedValues(connection), writer.output.match(/^\d+$/gm).map(Number));
  });

  it('reads the documented format, and makes a dead letter of an entry that is damaged', async () => {
    const dataDir = tempDir();
    const level = database(dataDir);
    const entry = '{"subject":"plant.a","id":"one","jetstream":true,"queuedAt":1,"headers":"X-Line: 1\\r\\n"}\n4\n2';
    await level.put('meta', JSON.stringify({ version: 1, last: 8, depth: 2, bytes: entry.length + 7 }));
    await level.put('entry:0000000000000007', 'garbage');
    await level.put('entry:0000000000000008', entry);
    await level.close();
    await server.start();
    open({}, dataDir);
    const [{ text, headers }] = await waitForStored(server, 'PLANT', 1);
    assert.deepEqual([text, headers], ['4\n2', { 'Nats-Msg-Id': 'one', 'X-Line': '1' }]);
    assert.deepEqual(await letterCodes(), ['NATS_OUTBOX_DAMAGED']);
  });

  it('writes its version, and leaves an outbox of a newer version untouched while direct publishing goes on', async () => {
    const first = open();
    await publishAll(first, [0]);
    await first.close();
    const level = database(first.dataDir);
    const meta = JSON.parse(await level.get('meta'));
    assert.equal(meta.version, 1);
    await level.put('meta', JSON.stringify({ ...meta, version: 2 }));
    const before = await level.iterator().all();
    await level.close();

    const second = open({}, first.dataDir);
    await assert.rejects(publishAll(second, [1]), { code: 'NATS_OUTBOX_VERSION' });
    await server.start();
    await waitForState(second, 'connected');
    assert.equal((await publishText(second, 'plant.a', 2)).sequence, 1);
    await second.close();
    await level.open();
    onCleanup(() => level.close());
    assert.deepEqual(await level.iterator().all(), before);
  });
});
