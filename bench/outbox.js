/** Fills an outbox while its server is down, drains it, and then publishes directly. It takes a count as its argument. */
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { until } = require('../dist/lib/core/watched');
const { compileMessage, composeEach } = require('../dist/lib/nats/publish/compose');
const { createSender } = require('../dist/lib/nats/publish/sender');
const { Parameters } = require('../dist/lib/template/parameters');
const { cleanUp } = require('../test/rig/cleanup');
const { openConnection, range, waitForState } = require('../test/rig/nats-flows');
const { createNatsServer } = require('../test/rig/nats-server');
const { machine } = require('./lib/figures');

const COUNT = Number(process.argv[2] ?? 1_000_000);
const BATCH = 1000;
const CHECKPOINTS = 5;
const MIB = 2 ** 20;

function sample(value) {
  const time = new Date().toISOString();
  return { name: `tag${value % 100}`, value, status: 'Good', sourceTimestamp: time, serverTimestamp: time };
}

/** Heap after a collection, and the resident size. */
function memory() {
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  return `${Math.round((heapUsed + external) / MIB)}/${Math.round(rss / MIB)}`;
}

async function measure(name, work) {
  const samples = [];
  const onProgress = (done) => {
    if (done >= ((samples.length + 1) * COUNT) / CHECKPOINTS) samples.push(memory());
  };
  const [startedAt, cpuBefore] = [performance.now(), process.cpuUsage()];
  await work(onProgress);
  const { user, system } = process.cpuUsage(cpuBefore);
  const rate = Math.round((1000 * COUNT) / (performance.now() - startedAt)).toLocaleString('en-US');
  const cpu = ((user + system) / COUNT).toFixed(1);
  console.log(
    `${name.padEnd(7)}${rate.padStart(8)}/s ${cpu.padStart(5)} µs CPU each   heap/RSS MiB: ${samples.join('  ')}`,
  );
}

async function main() {
  console.log(`${COUNT} messages on ${machine()}`);
  const server = await createNatsServer();
  const connection = openConnection({ servers: server.url, streams: [{ name: 'PLANT', subjects: ['plant.>'] }] });
  const compose = compileMessage({ subject: 'plant.((name))', payload: '', headers: '' }, new Parameters());
  const policy = { jetstream: true, whenOffline: 'auto', timeoutMs: 60_000 };
  const node = { id: '0123456789abcdef', type: 'nats-publish', name: '' };
  const send = createSender(connection, policy, node, new AbortController().signal);
  const publishAll = async (onProgress) => {
    for (let done = 0; done < COUNT; done += BATCH) {
      await send({}, composeEach(compose, range(Math.min(BATCH, COUNT - done), done).map(sample), {}));
      onProgress(done + BATCH);
    }
  };
  const assertStored = async (count) => {
    const { streams } = await server.manager();
    assert.equal((await streams.info('PLANT')).state.messages, count);
    for (const seq of [1, Math.ceil(count / 3), count]) {
      assert.equal((await streams.getMessage('PLANT', { seq })).json().value, (seq - 1) % COUNT);
    }
  };

  await waitForState(connection, 'disconnected');
  await measure('fill', publishAll);
  const folder = path.join(connection.dataDir, 'outbox', 'nats');
  const onDisk = fs
    .readdirSync(folder)
    .reduce((sum, file) => sum + (fs.statSync(path.join(folder, file), { throwIfNoEntry: false })?.size ?? 0), 0);
  console.log(
    `       ${Math.round(connection.outbox.current.bytes / MIB)} MiB queued, ${Math.round(onDisk / MIB)} MiB on disk`,
  );

  await server.start();
  await measure('drain', async (onProgress) => {
    const unsubscribe = connection.outbox.subscribe(({ depth }) => onProgress(COUNT - depth));
    assert.ok(await until(connection.outbox, ({ depth }) => depth === 0, 600_000));
    unsubscribe();
  });
  await assertStored(COUNT);
  await measure('direct', publishAll);
  await assertStored(2 * COUNT);
}

main().finally(cleanUp);
