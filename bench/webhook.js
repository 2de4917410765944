/** Signed webhooks into JetStream: webhook-in against the same job built from `http in` and a Function node. */
const net = require('node:net');
const { cleanUp } = require('../test/rig/cleanup');
const { startNatsServer } = require('../test/rig/nats-server');
const { startNodeRed } = require('../test/rig/node-red');
const { freePort } = require('../test/rig/ports');
const { SECRET, eventBody, hmac, waitForAnswer, webhookIn } = require('../test/rig/webhook');

const CONNECTIONS = 64;
const WARM_UP = 10_000;
const REQUESTS = 30_000;
const BODY = eventBody('agent.created', { host: 'node-1', name: 'builder', labels: { note: 'x'.repeat(200) } });

const VERIFY = `
const expected = crypto.createHmac('sha256', '${SECRET}').update(msg.payload).digest();
const given = Buffer.from(msg.req.headers['x-webhook-signature'] ?? '', 'hex');
if (given.length !== expected.length || !crypto.timingSafeEqual(given, expected)) return null;
msg.payload = { schema_version: 1, ...JSON.parse(msg.payload), request_id: crypto.randomUUID() };
msg.topic = \`hi.agents.\${msg.payload.data.host}.\${msg.payload.data.name}.created\`;
return msg;`;

function flow(nats, port) {
  const routes = [{ event: 'agent.created', subject: 'hi.agents.((data.host)).((data.name)).created' }];
  const publish = { type: 'nats-publish', connection: 'nats', jetstream: true, whenOffline: 'fail' };
  const limits = { routes, rateLimit: '1000000/second', wires: [['publish']] };
  return [
    { id: 'nats', type: 'nats-connection', servers: nats.url, streams: [{ name: 'HI', subjects: ['hi.>'] }] },
    { id: 'gateway', type: 'webhook-gateway', port, connection: 'nats' },
    webhookIn({ id: 'on-gateway', gateway: 'gateway', ...limits }),
    webhookIn({ id: 'on-own-port', ...limits }),
    { id: 'publish', ...publish, wires: [] },
    { id: 'http', type: 'http in', method: 'post', url: '/http-in', skipBodyParsing: true, wires: [['verify']] },
    { id: 'verify', type: 'function', func: VERIFY, libs: [{ var: 'crypto', module: 'crypto' }], wires: [['store']] },
    { id: 'store', ...publish, wires: [['reply']] },
    { id: 'reply', type: 'http response', statusCode: 202, wires: [] },
  ];
}

/** Plain sockets, since an HTTP client would use more CPU than the server. */
function send(port, path, count) {
  const head = `POST ${path} HTTP/1.1\r\nHost: bench\r\nContent-Type: application/json\r\nContent-Length: ${BODY.length}`;
  const request = Buffer.from(`${head}\r\nX-Webhook-Signature: ${hmac(BODY)}\r\n\r\n${BODY}`);
  let left = count;
  const run = (resolve, reject) => {
    const socket = net.connect({ port, host: '127.0.0.1', noDelay: true }).on('error', reject).on('close', resolve);
    const next = () => (left-- > 0 ? socket.write(request) : socket.end());
    socket.on('connect', next).on('data', (chunk) => {
      const start = chunk.toString('latin1', 0, 12);
      if (start === 'HTTP/1.1 202') next();
      else if (start.startsWith('HTTP/')) reject(new Error(String(chunk)));
    });
  };
  return Promise.all(Array.from({ length: CONNECTIONS }, () => new Promise(run)));
}

async function measure(red, port, path) {
  await send(port, path, WARM_UP);
  const { cpu: before } = await red.usage();
  const start = performance.now();
  await send(port, path, REQUESTS);
  const seconds = (performance.now() - start) / 1000;
  const { cpu } = await red.usage();
  const microseconds = cpu.user + cpu.system - before.user - before.system;
  return { 'requests/s': Math.round(REQUESTS / seconds), 'µs of CPU each': Math.round(microseconds / REQUESTS) };
}

async function main() {
  const [nats, port] = [await startNatsServer(), await freePort()];
  const red = await startNodeRed({ env: { WEBHOOK_SECRET: SECRET }, flow: flow(nats, port) });
  await waitForAnswer(`http://127.0.0.1:${port}/ready`, 200);
  console.table({
    'webhook-in, gateway': await measure(red, port, '/webhook'),
    "webhook-in, Node-RED's port": await measure(red, red.port, '/webhook'),
    'http in, Function': await measure(red, red.port, '/http-in'),
  });
  const { state } = await (await nats.manager()).streams.info('HI');
  if (state.messages !== 3 * (WARM_UP + REQUESTS)) throw new Error(`The stream holds ${state.messages} messages.`);
}

main().finally(cleanUp);
