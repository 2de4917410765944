/** OPC UA values into JetStream. */
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { onCleanup } = require('../../test/rig/cleanup');
const { range } = require('../../test/rig/nats-flows');
const { startNatsServer } = require('../../test/rig/nats-server');
const { waitFor } = require('../../test/rig/wait');
const { natsFunction, startBaseline } = require('../lib/baselines');
const { MB } = require('../lib/figures');
const { PUBLISHING_INTERVAL_MS, STREAM, plantFlow } = require('../lib/plant-flow');
const { resourcesOf, startFirehose, startMetered, storedCount } = require('../lib/processes');

const TAGS = 500;
const RATE = 5000;
const WARM_UP_MS = 4000;
const MEASURE_MS = 5000;
/** At the highest rate, the source is this far ahead of the stream. */
const LEAD_SECONDS = 0.4;
/** For both sides, so that the lead fits. The baseline would ask for a queue of 1, and lose values at each hiccup. */
const QUEUE_SIZE = 1000;

const PUBLISH = `
if (msg.topic === 'subscriptionId') return null;
const { value, statusCode, sourceTimestamp, serverTimestamp } = msg.payload;
const name = msg.topic.slice(msg.topic.lastIndexOf('.') + 1);
const sample = { name, nodeId: msg.topic, value: value.value, statusCode: statusCode.name, sourceTimestamp, serverTimestamp };
await context.get('js').publish('plant.' + name, JSON.stringify(sample));
return null;`;

/** The topic "multiple" is the node's cheapest way to subscribe: it neither copies a message nor sets a status for each value. */
function baselineFlow(opcua, nats, namespace) {
  const items = JSON.stringify(range(TAGS).map((n) => ({ nodeId: `ns=${namespace};s=Fast.Tag${n}` })));
  const once = { once: true, onceDelay: 0.1, topic: 'multiple', payload: items, payloadType: 'json' };
  const subscribe = { action: 'subscribe', time: PUBLISHING_INTERVAL_MS, timeUnit: 'ms', certificate: 'n' };
  return [
    { id: 'plc', type: 'OpcUa-Endpoint', endpoint: opcua.url, secpol: 'None', secmode: 'None', none: true },
    { id: 'items', type: 'inject', ...once, wires: [['client']] },
    { id: 'client', type: 'OpcUa-Client', name: 'bench', endpoint: 'plc', ...subscribe, wires: [['publish'], [], []] },
    natsFunction('publish', nats, { func: PUBLISH }),
  ];
}

async function startServers(tags) {
  return { opcua: await startFirehose(tags), nats: await startNatsServer(), tags };
}

/** Waits until the stream holds all that the source has made, and no more. */
async function settle({ opcua, valuesStored }) {
  const made = await opcua.call('setRate', 0);
  await waitFor(`${made} values to be stored`, async () => (await valuesStored()) >= made);
  assert.equal(await valuesStored(), made);
  return made;
}

async function offerSteadily(plant, durationMs) {
  await plant.opcua.call('setRate', RATE);
  await sleep(durationMs);
  return settle(plant);
}

async function steady(plant) {
  const { opcua, red, tags } = plant;
  await waitFor('the subscription', () => opcua.call('attach', tags, { queueSize: QUEUE_SIZE }));
  const warmUp = await offerSteadily(plant, WARM_UP_MS);
  const before = await resourcesOf(red);
  const count = (await offerSteadily(plant, MEASURE_MS)) - warmUp;
  const { cpuUs, peakBytes } = await resourcesOf(red);
  return { cpuUs: (cpuUs - before.cpuUs) / count, peakMb: peakBytes / MB };
}

/** The source follows the stream, so the rate climbs to the highest that can be kept up without a growing backlog. */
async function highest(plant) {
  const { opcua, valuesStored } = plant;
  const history = [];
  const rateSince = (ms) => {
    const last = history.at(-1);
    const first = history.findLast(({ at }) => at <= last.at - ms) ?? history[0];
    const perSecond = (name) => (1000 * (last[name] - first[name])) / Math.max(last.at - first.at, 1);
    return { rate: perSecond('stored'), sourceCores: perSecond('sourceCpuUs') / 1e6 };
  };
  for (const endsAt = performance.now() + WARM_UP_MS / 2 + MEASURE_MS; performance.now() < endsAt; await sleep(40)) {
    const [{ made, cpu }, stored] = await Promise.all([opcua.call('progress'), valuesStored()]);
    history.push({ at: performance.now(), stored, sourceCpuUs: cpu.user + cpu.system });
    const lead = Math.ceil(LEAD_SECONDS * Math.max(rateSince(500).rate, RATE));
    await opcua.call('offer', Math.max(stored + lead - made, 0));
  }
  await settle(plant);
  return rateSince(MEASURE_MS);
}

/** Counts the values in the stream's batches. */
async function batchCounter(nats) {
  let values = 0;
  await waitFor('the stream', async () => (await storedCount(nats, STREAM.name)) === 0);
  const consumer = await (await nats.client()).jetstream().consumers.get(STREAM.name);
  const messages = await consumer.consume({ callback: (message) => (values += message.json().length) });
  onCleanup(() => messages.close());
  return () => values;
}

async function startOurs(shape, tags = TAGS) {
  const servers = await startServers(tags);
  const { nats } = servers;
  const red = await startMetered({ flow: plantFlow({ ...servers, shape }) });
  const valuesStored = shape === 'batch' ? await batchCounter(nats) : () => storedCount(nats, STREAM.name);
  return { ...servers, red, valuesStored };
}

async function startTheirs() {
  const servers = await startServers(TAGS);
  const { opcua, nats } = servers;
  await (await nats.manager()).streams.add(STREAM);
  const flow = baselineFlow(opcua, nats, await opcua.call('namespace'));
  const red = await startBaseline(['node-red-contrib-opcua', 'nats'], flow);
  return { ...servers, red, valuesStored: () => storedCount(nats, STREAM.name) };
}

const steadyThenHighest = async (plant) => ({ ...(await steady(plant)), ...(await highest(plant)) });

const trials = {
  'opcua-baseline': async () => steadyThenHighest(await startTheirs()),
  'opcua-split': async () => steadyThenHighest(await startOurs('split')),
  'opcua-each': async () => steady(await startOurs('each')),
  'opcua-batch': async () => steady(await startOurs('batch')),
  'opcua-tags': async () => steady(await startOurs('split', 10 * TAGS)),
};

const cpu = { figure: 'cpuUs', unit: 'µs', baseline: 'opcua-baseline' };
const split = { ours: 'opcua-split', baseline: 'opcua-baseline' };

const rows = [
  { id: 'split', work: 'CPU per value: monitor (batch) to nats-publish (split)', ...cpu, ...split, atMost: 1 / 5 },
  { id: 'each', work: 'CPU per value: monitor (each) to nats-publish', ...cpu, ours: 'opcua-each', atMost: 1 / 2 },
  { id: 'batch', work: 'CPU per value: one stored message per batch', ...cpu, ours: 'opcua-batch', atMost: 1 / 12 },
  { id: 'rate', work: 'Highest rate with nothing lost', ...split, figure: 'rate', unit: 'values/s', atLeast: 3 },
  { id: 'memory', work: 'Peak memory at 5,000 values/s', ...split, figure: 'peakMb', unit: 'MB', atMost: 1 / 2 },
  {
    id: 'tags',
    work: 'CPU per value: 5,000 tags against our own 500',
    ...cpu,
    ours: 'opcua-tags',
    baseline: 'opcua-split',
    atMost: 1.3,
  },
];

module.exports = { rows, trials };
