/** Working off a stream with a durable consumer. */
const assert = require('node:assert/strict');
const { connectionNode, natsNode } = require('../../test/rig/nats-flows');
const { startNatsServer } = require('../../test/rig/nats-server');
const { waitFor } = require('../../test/rig/wait');
const { natsFunction, startBaseline } = require('../lib/baselines');
const { STREAM } = require('../lib/plant-flow');
const { resourcesOf, startMetered } = require('../lib/processes');

const MESSAGES = 120_000;
const WARM_UP = 30_000;
const IN_FLIGHT = 256;
const DURABLE = 'worker';

const CONSUME = `
const manager = await connection.jetstreamManager();
const config = { durable_name: '${DURABLE}', ack_policy: 'explicit', max_ack_pending: ${IN_FLIGHT} };
await manager.consumers.add('${STREAM.name}', config);
const consumer = await js.consumers.get('${STREAM.name}', '${DURABLE}');
await consumer.consume({
  max_messages: ${IN_FLIGHT},
  callback(message) {
    node.send({ topic: message.subject, payload: message.json() }, false);
    message.ack();
  },
});`;

async function startFilledServer() {
  const nats = await startNatsServer();
  await (await nats.manager()).streams.add(STREAM);
  const client = await nats.client();
  const timestamp = new Date().toISOString();
  for (let n = 1; n <= MESSAGES; n++) {
    const name = `Tag${n % 500}`;
    const message = [`plant.${name}`, JSON.stringify({ name, value: n / 8, statusCode: 'Good', timestamp })];
    // An ack now and then keeps the server's own queue within its limit.
    if (n % 5000 === 0) await client.request(...message, { timeout: 60_000 });
    else client.publish(...message);
  }
  return nats;
}

async function measure(nats, red) {
  const { consumers } = await nats.manager();
  const reach = async (count) => {
    const check = async () => {
      const info = await consumers.info(STREAM.name, DURABLE);
      return info.ack_floor.stream_seq >= count && info;
    };
    const info = await waitFor(`${count} acks`, check);
    return { at: performance.now(), acked: info.ack_floor.stream_seq, info, ...(await resourcesOf(red)) };
  };
  const [from, to] = [await reach(WARM_UP), await reach(MESSAGES)];
  assert.equal(to.info.delivered.consumer_seq, MESSAGES, 'Each message is delivered once.');
  const count = to.acked - from.acked;
  return { rate: (1000 * count) / (to.at - from.at), cpuUs: (to.cpuUs - from.cpuUs) / count };
}

const trials = {
  async 'consume-baseline'() {
    const nats = await startFilledServer();
    const next = { id: 'next', type: 'change', rules: [], wires: [[]] };
    const flow = [natsFunction('consume', nats, { onStart: CONSUME }, 'next'), next];
    return measure(nats, await startBaseline(['nats'], flow));
  },
  async consume() {
    const nats = await startFilledServer();
    const settings = { subject: 'plant.>', jetstream: true, durable: DURABLE, maxInFlight: IN_FLIGHT };
    const ack = { id: 'ack', type: 'flow-ack', wires: [] };
    const flow = [connectionNode(nats), natsNode('nats-trigger', 'trigger', settings, 'ack'), ack];
    return measure(nats, await startMetered({ flow }));
  },
};

const rows = [
  {
    id: 'consume',
    work: `nats-trigger to flow-ack, ${IN_FLIGHT} in flight`,
    ours: 'consume',
    baseline: 'consume-baseline',
    figure: 'rate',
    unit: 'messages/s',
    atLeast: 1,
  },
];

module.exports = { rows, trials };
