/** Signed webhooks into JetStream. Each is answered only after the stream's ack. */
const assert = require('node:assert/strict');
const net = require('node:net');
const { connectionNode, natsNode } = require('../../test/rig/nats-flows');
const { startNatsServer } = require('../../test/rig/nats-server');
const { freePort } = require('../../test/rig/ports');
const { waitFor } = require('../../test/rig/wait');
const { SECRET, eventBody, hmac, webhookIn } = require('../../test/rig/webhook');
const { natsFunction, startBaseline } = require('../lib/baselines');
const { percentile } = require('../lib/figures');
const { resourcesOf, startMetered, storedCount } = require('../lib/processes');

const CONNECTIONS = 64;
const WARM_UP = 10_000;
const REQUESTS = 20_000;
const STREAM = { name: 'HI', subjects: ['hi.>'] };
const BODY = eventBody('agent.created', { host: 'node-1', name: 'builder', labels: { note: 'x'.repeat(200) } });
const REQUEST = Buffer.from(
  [
    'POST /webhook HTTP/1.1',
    'Host: bench',
    'Content-Type: application/json',
    `Content-Length: ${BODY.length}`,
    `X-Webhook-Signature: ${hmac(BODY)}`,
    '',
    BODY,
  ].join('\r\n'),
);

const VERIFY_AND_STORE = `
const expected = crypto.createHmac('sha256', '${SECRET}').update(msg.payload).digest();
const given = Buffer.from(msg.req.headers['x-webhook-signature'] ?? '', 'hex');
if (given.length !== expected.length || !crypto.timingSafeEqual(given, expected)) {
  return Object.assign(msg, { statusCode: 401, payload: { status: 'refused' } });
}
const { data } = JSON.parse(msg.payload);
await context.get('js').publish('hi.agents.' + data.host + '.' + data.name + '.created', msg.payload);
return Object.assign(msg, { statusCode: 202, payload: { status: 'accepted' } });`;

/** Gives the time of each answer in ms. It uses plain sockets, since an HTTP client would take more CPU than the server. */
async function send(port, count) {
  const times = [];
  let left = count;
  const run = (resolve, reject) => {
    const socket = net.connect({ port, host: '127.0.0.1', noDelay: true }).on('error', reject).on('close', resolve);
    let sentAt;
    const next = () => {
      sentAt = performance.now();
      return left-- > 0 ? socket.write(REQUEST) : socket.end();
    };
    socket.on('connect', next).on('data', (chunk) => {
      const start = chunk.toString('latin1', 0, 12);
      if (!start.startsWith('HTTP/')) return;
      if (start !== 'HTTP/1.1 202') return reject(new Error(String(chunk)));
      times.push(performance.now() - sentAt);
      next();
    });
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, () => new Promise(run)));
  return times;
}

async function measure(nats, red, port) {
  await waitFor('the stream', async () => (await storedCount(nats, STREAM.name)) === 0);
  await send(port, WARM_UP);
  const [before, startedAt] = [await resourcesOf(red), performance.now()];
  const times = await send(port, REQUESTS);
  const rate = (1000 * REQUESTS) / (performance.now() - startedAt);
  const cpuUs = ((await resourcesOf(red)).cpuUs - before.cpuUs) / REQUESTS;
  assert.equal(await storedCount(nats, STREAM.name), WARM_UP + REQUESTS);
  return { rate, p99Ms: percentile(times, 0.99), cpuUs };
}

async function ours(gatewayPort) {
  const nats = await startNatsServer();
  const routes = [{ event: 'agent.created', subject: 'hi.agents.((data.host)).((data.name)).created' }];
  const flow = [
    connectionNode(nats, { streams: [STREAM] }),
    ...(gatewayPort ? [{ id: 'gateway', type: 'webhook-gateway', port: gatewayPort, connection: 'nats' }] : []),
    webhookIn({ gateway: gatewayPort && 'gateway', routes, rateLimit: '1000000/second', wires: [['publish']] }),
    natsNode('nats-publish', 'publish', { jetstream: true }),
  ];
  const red = await startMetered({ env: { WEBHOOK_SECRET: SECRET }, flow });
  return measure(nats, red, gatewayPort ?? red.port);
}

async function baseline() {
  const nats = await startNatsServer();
  await (await nats.manager()).streams.add(STREAM);
  const flow = [
    { id: 'http', type: 'http in', method: 'post', url: '/webhook', skipBodyParsing: true, wires: [['store']] },
    natsFunction('store', nats, { func: VERIFY_AND_STORE, modules: ['crypto'] }, 'reply'),
    { id: 'reply', type: 'http response', wires: [] },
  ];
  const red = await startBaseline(['nats'], flow);
  return measure(nats, red, red.port);
}

const trials = {
  'webhook-baseline': baseline,
  'webhook-gateway': async () => ours(await freePort()),
  'webhook-own-port': () => ours(),
};

const gateway = { id: 'gateway', ours: 'webhook-gateway', baseline: 'webhook-baseline' };
const rate = { figure: 'rate', unit: 'requests/s', baseline: 'webhook-baseline' };

const rows = [
  { ...gateway, work: 'Signed webhooks stored, gateway port', ...rate, atLeast: 2.5 },
  { ...gateway, work: 'Their 99th percentile', figure: 'p99Ms', unit: 'ms', atMost: 1 },
  { id: 'own-port', work: "Signed webhooks stored, Node-RED's port", ...rate, ours: 'webhook-own-port', atLeast: 1.2 },
];

module.exports = { rows, trials };
