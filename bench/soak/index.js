/** OPC UA into JetStream while servers and links fail at random, and under overload. Options: `--minutes`, `--seed`. */
const { setTimeout: sleep } = require('node:timers/promises');
const { parseArgs } = require('node:util');
const { startNatsServer } = require('../../test/rig/nats-server');
const { freePort } = require('../../test/rig/ports');
const { startRelay } = require('../../test/rig/relay');
const { waitFor } = require('../../test/rig/wait');
const { MB, figure, machine, markdownTable, median } = require('../lib/figures');
const { STREAM, plantFlow } = require('../lib/plant-flow');
const { memoryOf, resourcesOf, scoped, startFirehose, startMetered, storedCount } = require('../lib/processes');
const { WITH_WORKER_HEAP } = require('../lib/worker-heap');
const { FAULTS, schedule } = require('./faults');
const { Ledger, ROUNDS_PER_SUBSCRIPTION, readCounters } = require('./ledger');

const TAGS = 500;
const RATE = 1000;
/** 10 s at the steady rate, so that some outages fit into the server's queues and others do not. */
const QUEUE_SIZE = 20;
/** Small enough for an overload to fill it. */
const OUTBOX_BYTES = 32 * 2 ** 20;
const CALM_MS = 8000;
const SELDOM = { intervalMs: 250 };

async function startPlant() {
  const opcua = await startFirehose(TAGS);
  const nats = await startNatsServer();
  const [opcuaLink, natsLink, port] = [await startRelay(opcua.port), await startRelay(nats.port), await freePort()];
  const flow = plantFlow({
    opcua: { url: `opc.tcp://127.0.0.1:${opcuaLink.port}` },
    nats: { url: `nats://127.0.0.1:${natsLink.port}` },
    tags: TAGS,
    shape: 'split',
    queueSize: QUEUE_SIZE,
    connection: { outboxMaxBytes: OUTBOX_BYTES },
  });
  const gateway = { id: 'gateway', type: 'webhook-gateway', host: '127.0.0.1', port };
  const red = await startMetered({ env: WITH_WORKER_HEAP, flow: [...flow, gateway] });
  return { opcua, nats, opcuaLink, natsLink, red, gatewayUrl: `http://127.0.0.1:${port}`, feeds: 0 };
}

/** Feeds the subscription, which may be a new one, at the steady rate. */
async function feed(plant) {
  const firstRound = plant.feeds++ * ROUNDS_PER_SUBSCRIPTION;
  await waitFor('a subscription', () => plant.opcua.call('attach', TAGS, { firstRound }), SELDOM);
  await plant.opcua.call('setRate', RATE);
}

/** Stops the source, and waits until each sample that Node-RED has received is stored or counted as dropped. */
async function settle({ opcua, nats, gatewayUrl }) {
  await opcua.call('setRate', 0);
  let previous;
  const check = async () => {
    const { made, sent } = await opcua.call('progress');
    const counters = { ...(await readCounters(gatewayUrl)), stored: await storedCount(nats, STREAM.name) };
    const isStill = made === sent && counters.queued === 0 && counters.received === previous?.received;
    previous = counters;
    if (isStill && counters.received === counters.stored + counters.dropped) return counters;
    throw new Error(JSON.stringify({ made, sent, ...counters }));
  };
  return waitFor('every sample to be stored or counted', check, SELDOM);
}

async function suffer(plant, { names, durationMs }) {
  await feed(plant);
  await sleep(1000);
  const endings = [];
  for (const name of names) endings.unshift(await FAULTS[name](plant));
  await sleep(durationMs);
  for (const end of endings) await end();
  const endedAt = performance.now();
  await waitFor('values to flow again', flowsAgain(plant), SELDOM);
  await settle(plant);
  return (performance.now() - endedAt) / 1000;
}

/** Holds once the server has nothing left of what it made after the fault. */
function flowsAgain(plant) {
  let target;
  return async () => {
    await feed(plant);
    await sleep(100);
    const { made, sent } = await plant.opcua.call('progress');
    target = Math.min(target || made, made);
    return sent > 0 && sent >= target;
  };
}

async function calm(plant) {
  const [stored, { cpuUs }] = [await storedCount(plant.nats, STREAM.name), await resourcesOf(plant.red)];
  await feed(plant);
  const startedAt = performance.now();
  await sleep(CALM_MS);
  const count = (await storedCount(plant.nats, STREAM.name)) - stored;
  const rate = (1000 * count) / (performance.now() - startedAt);
  return { rate, cpuUs: ((await resourcesOf(plant.red)).cpuUs - cpuUs) / count };
}

async function runCycle(plant, ledger, faults, before) {
  const recoverySeconds = await suffer(plant, faults);
  const speed = await calm(plant);
  const counters = await settle(plant);
  const { holes, disorders } = await ledger.readUpTo(plant.nats, counters.stored);
  const added = (name) => counters[name] - (before?.[name] ?? 0);
  const uncounted = Math.max(holes - added('overflows') - added('dropped') - TAGS * added('subscriptionGaps'), 0);
  const workerHeap = await plant.red.child.call('workerHeap');
  const { rss, heapUsed, external } = await memoryOf(plant.red);
  const memory = { rssMb: rss / MB, heapMb: (heapUsed + external + workerHeap) / MB };
  return { ...counters, ...speed, ...memory, recoverySeconds, holes, uncounted, disorders };
}

/** The first third is left out, since the heap and the allocator grow to their working size in it. */
function judge(cycles) {
  const third = Math.ceil(cycles.length / 3);
  const [middle, last] = [cycles.slice(-2 * third).slice(0, third), cycles.slice(-third)];
  const trend = (what, name, holds) => {
    const [early, late] = [middle, last].map((part) => median(part.map((cycle) => cycle[name])));
    return [`${what}, middle third and last third`, `${figure(early)} and ${figure(late)}`, holds(early, late)];
  };
  const none = (what, name) => {
    const total = cycles.reduce((sum, cycle) => sum + cycle[name], 0);
    return [what, figure(total), total === 0];
  };
  const { received, stored, dropped } = cycles.at(-1);
  const balance = `${figure(received)} = ${figure(stored)} + ${figure(dropped)}`;
  return [
    ['Samples received = stored + counted as dropped', balance, received === stored + dropped],
    none('Holes in a tag that no counter explains', 'uncounted'),
    none('Values stored twice or out of order', 'disorders'),
    trend('Resident MB', 'rssMb', (early, late) => late <= 1.15 * early),
    trend('Heap MB of both threads', 'heapMb', (early, late) => late <= 1.1 * early),
    trend(`Values a second of ${figure(RATE)} offered`, 'rate', (_, late) => late >= 0.95 * RATE),
  ];
}

async function main() {
  const options = { minutes: { type: 'string', default: '20' }, seed: { type: 'string', default: `${Date.now()}` } };
  const [minutes, seed] = ['minutes', 'seed'].map((name) => Number(parseArgs({ options }).values[name]));
  if (!(minutes > 0 && seed >= 0)) throw new Error('--minutes and --seed take positive numbers.');
  console.log(`${minutes} minutes with seed ${seed} on ${machine()}`);
  const plant = await startPlant();
  const [ledger, cycles, endsAt] = [new Ledger(), [], performance.now() + minutes * 60_000];
  for (const faults of schedule(seed)) {
    process.stdout.write(`${faults.names.join(' and ')} for ${figure(faults.durationMs / 1000)} s: `);
    const cycle = await runCycle(plant, ledger, faults, cycles.at(-1)).catch((error) => {
      throw new Error(`${error.message}\n${plant.red.log.slice(-4000)}`);
    });
    console.log(Object.entries(cycle).reduce((line, [name, value]) => `${line} ${name}=${figure(value)}`, ''));
    cycles.push(cycle);
    if (performance.now() > endsAt) break;
  }
  const checks = judge(cycles);
  const rows = checks.map(([what, found, holds]) => [what, found, holds ? 'holds' : '**fails**']);
  const peak = figure((await resourcesOf(plant.red)).peakBytes / MB);
  const slowest = figure(Math.max(...cycles.map(({ recoverySeconds }) => recoverySeconds)));
  console.log(`\n${markdownTable(['Check', 'Found', 'Result'], rows)}\n`);
  console.log(`${cycles.length} cycles, peak memory ${peak} MB, slowest recovery ${slowest} s. ${machine()}.`);
  if (checks.some(([, , holds]) => !holds)) process.exitCode = 1;
}

void scoped(main);
