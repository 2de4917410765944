/** A monitor finds 5,000 and then 50,000 tags by wildcard, in a real Node-RED whose admin API is polled meanwhile. */
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { cleanUp, tempDir } = require('../test/rig/cleanup');
const { startNodeRed } = require('../test/rig/node-red');
const { startOpcuaServer } = require('../test/rig/opcua-server');
const { waitFor } = require('../test/rig/wait');

const SIZES = [5000, 50_000];
const MAX_RATIO = 12;
const ROUNDS = 4;
const PATIENT = { timeoutMs: 600_000, intervalMs: 5 };
const COUNT = `
const total = (context.get('total') ?? 0) + msg.payload.length;
context.set('total', total);
return { total };`;

/** Preloaded into Node-RED: on request, its worker thread collects garbage and writes down the size of its heap. */
const weigher = (folder) => `
const fs = require('node:fs');
const weigh = () => {
  if (!fs.existsSync(${JSON.stringify(path.join(folder, 'request'))})) return;
  gc();
  fs.writeFileSync(${JSON.stringify(path.join(folder, 'request'))}, String(process.memoryUsage().heapUsed));
  fs.renameSync(${JSON.stringify(path.join(folder, 'request'))}, ${JSON.stringify(path.join(folder, 'answer'))});
};
if (!require('node:worker_threads').isMainThread) setInterval(weigh, 100).unref();`;

async function usageOf(red, folder) {
  const usage = await red.usage();
  fs.rmSync(path.join(folder, 'answer'), { force: true });
  fs.writeFileSync(path.join(folder, 'request'), '');
  const workerHeap = await waitFor('the worker', () => Number(fs.readFileSync(path.join(folder, 'answer'), 'utf8')));
  return { ...usage, heap: usage.memory.heapUsed + workerHeap, after: await red.usage() };
}

function flow(server, include) {
  const monitor = { include: [include], output: 'batch', publishingIntervalMs: 100, samplingIntervalMs: 0 };
  return [
    { id: 'plc', type: 'opcua-connection', endpoint: server.url, timeoutMs: 60_000 },
    { id: 'keep', type: 'opcua-read', connection: 'plc', wires: [] },
    ...(include ? [{ id: 'monitor', type: 'opcua-monitor', connection: 'plc', ...monitor, wires: [['count']] }] : []),
    { id: 'count', type: 'function', func: COUNT, wires: [['totals']] },
    { id: 'totals', type: 'probe', wires: [] },
  ];
}

/** The slowest answer that the editor would have had during the work. */
async function slowestAnswerDuring(red, work) {
  let slowest = 0;
  let isDone = false;
  const working = work().finally(() => (isDone = true));
  while (!isDone) {
    const start = performance.now();
    await (await fetch(`${red.url}/settings`)).arrayBuffer();
    slowest = Math.max(slowest, performance.now() - start);
    await sleep(50);
  }
  await working;
  return slowest;
}

const cpuMs = (from, to) => (to.cpu.user + to.cpu.system - from.cpu.user - from.cpu.system) / 1000;

async function measure(count) {
  const server = await startOpcuaServer({ models: [] });
  await server.call('load', 'many', { count, perFolder: 500 });
  const folder = tempDir();
  fs.writeFileSync(path.join(folder, 'weigher.js'), weigher(folder));
  const env = { NODE_OPTIONS: `--require ${path.join(folder, 'weigher.js')}` };
  const red = await startNodeRed({ flow: flow(server), env, isStock: true });
  const received = (total) => waitFor(`${total} values`, () => red.messages('totals').at(-1)?.total >= total, PATIENT);
  await red.waitForStatus('keep', 'green');

  const before = await usageOf(red, folder);
  let seconds;
  const slowest = await slowestAnswerDuring(red, async () => {
    const start = performance.now();
    await red.deploy(flow(server, 'Many/*/Tag*'), 'nodes');
    await received(count);
    seconds = (performance.now() - start) / 1000;
  });
  const subscribed = await usageOf(red, folder);
  for (let round = 1; round <= ROUNDS; round++) {
    await server.call('setAll', round / 8);
    await received(count * (round + 1));
  }
  const perValue = (cpuMs(subscribed.after, await red.usage()) * 1000) / (count * ROUNDS);
  await cleanUp();
  return {
    seconds,
    'CPU s': cpuMs(before.after, subscribed) / 1000,
    'added heap MB': (subscribed.heap - before.heap) / 2 ** 20,
    'process MB': subscribed.memory.rss / 2 ** 20,
    'slowest admin answer, ms': slowest,
    'CPU µs per later change': perValue,
  };
}

async function main() {
  const results = {};
  for (const size of SIZES) results[`${size} tags`] = await measure(size);
  const [small, large] = Object.values(results);
  const ratios = Object.fromEntries(
    ['seconds', 'CPU s', 'added heap MB', 'process MB'].map((name) => [name, large[name] / small[name]]),
  );
  const rounded = (row) => Object.fromEntries(Object.entries(row).map(([name, value]) => [name, +value.toFixed(1)]));
  console.table(
    Object.fromEntries(Object.entries({ ...results, ratio: ratios }).map(([name, row]) => [name, rounded(row)])),
  );
  if (Object.values(ratios).some((ratio) => ratio > MAX_RATIO)) throw new Error(`A ratio is above ${MAX_RATIO}.`);
}

main()
  .catch((error) => {
    console.error(error);
    process.exitCode = 1;
  })
  .finally(() => cleanUp());
