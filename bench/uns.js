/** uns-publish against nats-publish, then searches and fetches in a namespace of 100,000 topics and 1,000,000 records. */
const assert = require('node:assert/strict');
const { cleanUp } = require('../test/rig/cleanup');
const { connectionNode, natsNode, probe, range } = require('../test/rig/nats-flows');
const { startNatsServer } = require('../test/rig/nats-server');
const { startNodeRed } = require('../test/rig/node-red');
const { waitFor } = require('../test/rig/wait');
const { median } = require('./lib/figures');

const TOPICS = 100_000;
const RECORDS_PER_TOPIC = 10;
const CHUNK = 1000;
const ROUND = 50_000;
const ROUNDS = 3;
const QUERIES = 30;

/** Makes `count` values, a chunk at a time, each after the last is confirmed. Both publishers get the same load. */
const SOURCE = `
if (msg.job) context.set('job', { ...msg.job, next: 0, owed: 0 });
const job = context.get('job');
if (!msg.job && --job.owed > 0) return null;
if (job.next >= job.count) return [null, null, null, null, { payload: 'done' }];
const samples = Array.from({ length: ${CHUNK} }, () => {
  const index = job.next++ % job.topics;
  const name = ['area' + (index % 10), 'line' + (index % 100), 'tag' + index].join(job.separator);
  return { name, value: job.next / 8, timestamp: '2026-03-01T08:00:00.120Z', statusCode: 'Good' };
});
const outputs = [null, null, null, null, null];
const single = ({ name, value, timestamp }) =>
  job.separator === '.'
    ? { topic: 'plain.' + name, payload: { schema_version: 1, value, timestamp, source: 'flow:Test:uns-each' } }
    : { topic: name, payload: value };
job.owed = job.isBatch ? 1 : ${CHUNK};
for (const each of job.isBatch ? [{ payload: samples }] : samples.map(single)) {
  outputs[job.output] = each;
  node.send([...outputs], false);
}
return null;`;

const CASES = {
  'nats-each': { type: 'nats-publish', jetstream: true },
  'uns-each': { type: 'uns-publish', namespace: 'each' },
  'nats-batch': {
    type: 'nats-publish',
    jetstream: true,
    split: true,
    subject: 'plain.((name))',
    parameters: [{ name: 'name', type: 'subject' }],
  },
  'uns-batch': { type: 'uns-publish', input: 'samples', topic: 'acme' },
};

function flow(server) {
  const patient = { timeoutMs: 120_000 };
  const clock = (id, func, target) => ({ id, type: 'function', func, wires: [[target]] });
  const wires = [...Object.keys(CASES).map((id) => [id]), ['out']];
  return [
    connectionNode(server, { streams: [{ name: 'PLAIN', subjects: 'plain.>', maxMessagesPerSubject: 1000 }] }),
    { id: 'source', type: 'function', func: SOURCE, outputs: wires.length, wires },
    ...Object.entries(CASES).map(([id, { type, ...settings }]) =>
      natsNode(type, id, { ...settings, ...patient }, 'source'),
    ),
    ...['search', 'fetch'].flatMap((kind) => [
      clock(`time-${kind}`, 'msg.start = Date.now(); return msg;', kind),
      natsNode(`uns-${kind}`, kind, patient, 'stop'),
    ]),
    clock('stop', 'msg.ms = Date.now() - msg.start; return msg;', 'out'),
    probe('out'),
  ];
}

async function run(red, id, msg) {
  const out = red.messages('out');
  out.length = 0;
  await red.inject(id, msg);
  return waitFor(`${id} to finish`, () => out[0], { timeoutMs: 600_000, intervalMs: 5 });
}

function publish(red, id, count, topics) {
  const job = {
    count,
    topics,
    output: Object.keys(CASES).indexOf(id),
    isBatch: id.endsWith('batch'),
    separator: id.startsWith('uns') ? '/' : '.',
  };
  return run(red, 'source', { job });
}

/** Of the whole Node-RED process, which includes the Function node that makes the values. */
async function cpuPerValue(red, id) {
  const { cpu: before } = await red.usage();
  await publish(red, id, ROUND, 1000);
  const { cpu } = await red.usage();
  return (cpu.user + cpu.system - before.user - before.system) / ROUND;
}

async function comparePublishers(red) {
  const costs = Object.fromEntries(Object.keys(CASES).map((id) => [id, []]));
  for (const id of Object.keys(CASES)) await publish(red, id, ROUND / 5, 1000);
  for (let round = 0; round < ROUNDS; round++)
    for (const id of Object.keys(CASES)) costs[id].push(await cpuPerValue(red, id));
  const row = (kind) => {
    const [nats, uns] = [median(costs[`nats-${kind}`]), median(costs[`uns-${kind}`])];
    return {
      'nats-publish, µs of CPU': +nats.toFixed(1),
      'uns-publish, µs of CPU': +uns.toFixed(1),
      ratio: +(uns / nats).toFixed(2),
    };
  };
  console.table({ 'a value in each message': row('each'), [`batches of ${CHUNK}`]: row('batch') });
}

/** Each query asks for something else. The time is from the node's input to its output. */
async function timeQueries(red, kind, requestOf, check) {
  const times = [];
  for (const index of range(2 * QUERIES)) {
    const { ms, payload } = await run(red, `time-${kind}`, requestOf(index));
    check(payload);
    times.push(ms);
  }
  // The first half has the topics listed, and the server load the stream's blocks.
  const warm = times.splice(QUERIES);
  return {
    'slowest cold, ms': Math.max(...times),
    'median warm, ms': median(warm),
    'slowest warm, ms': Math.max(...warm),
  };
}

async function main() {
  const server = await startNatsServer();
  const red = await startNodeRed({ flow: flow(server), isStock: true });
  await comparePublishers(red);

  const { streams } = await (await server.client()).jetstreamManager({ timeout: 60_000 });
  await streams.purge('UNS_mHv1_0');
  await publish(red, 'uns-batch', TOPICS * RECORDS_PER_TOPIC, TOPICS);
  const { state } = await streams.info('UNS_mHv1_0');
  assert.deepEqual([state.num_subjects, state.messages], [TOPICS, TOPICS * RECORDS_PER_TOPIC]);

  const topicOf = (index) => `acme/area${index % 10}/line${index % 100}/tag${index}`;
  console.table({
    'search, a page of 10': await timeQueries(
      red,
      'search',
      (index) => ({ keyword: `LINE${10 + index}/`, offset: index * 15 }),
      ({ topics, total }) => assert.deepEqual([topics.length, total], [10, TOPICS / 100]),
    ),
    'fetch of 10': await timeQueries(
      red,
      'fetch',
      (index) => ({ topic: topicOf((index * 7919) % TOPICS) }),
      ({ count }) => assert.equal(count, 10),
    ),
  });
}

main().finally(cleanUp);
