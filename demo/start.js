/** Runs Node-RED in this very process, so that Ctrl-C reaches it and it stops the servers that the flow has started. */
const { createHmac, randomBytes } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');

const userDir = path.resolve(process.env.DEMO_DIR || path.join(__dirname, '..', '.demo'));

/** The port if it is free, or with 0 any free one. Undefined if it is taken. */
async function tryPort(port) {
  const server = net.createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch {
    return undefined;
  }
  const bound = server.address().port;
  await once(server.close(), 'close');
  return bound;
}

async function choosePorts() {
  const { env } = process;
  env.PORT ||= '1880';
  if (!(await tryPort(Number(env.PORT)))) {
    throw new Error(`Port ${env.PORT} is in use. Stop what uses it, or choose another: PORT=1881 npm start`);
  }
  // Whoever tries this may well have a NATS or OPC UA server running already.
  env.NATS_PORT ||= String((await tryPort(4222)) ?? (await tryPort(0)));
  env.OPCUA_PORT ||= String((await tryPort(4840)) ?? (await tryPort(0)));
}

/** Keeps what an earlier run left, so that edits to the flow survive. Gives the webhook's secret. */
function prepareUserDir() {
  fs.mkdirSync(userDir, { recursive: true });
  const flowFile = path.join(userDir, 'flows.json');
  if (!fs.existsSync(flowFile)) fs.copyFileSync(path.join(__dirname, 'flows.json'), flowFile);
  const secretFile = path.join(userDir, 'webhook-secret');
  if (!fs.existsSync(secretFile)) fs.writeFileSync(secretFile, randomBytes(32).toString('hex'), { mode: 0o600 });
  return fs.readFileSync(secretFile, 'utf8').trim();
}

function welcome() {
  const { PORT, NATS_PORT, OPCUA_PORT, DEMO_WEBHOOK_SECRET } = process.env;
  const body = JSON.stringify({ event: 'order.created', data: { order: 4711 }, timestamp: new Date().toISOString() });
  const signature = createHmac('sha256', DEMO_WEBHOOK_SECRET).update(body).digest('hex');
  return `
The Plantbus demo is running. Ctrl-C stops it, and deleting ${path.relative('.', userDir)} resets it.

  Editor  http://127.0.0.1:${PORT}/
  NATS    nats://127.0.0.1:${NATS_PORT}
  OPC UA  opc.tcp://127.0.0.1:${OPCUA_PORT}

Send it a signed webhook:

  curl -i http://127.0.0.1:${PORT}/webhook -H 'X-Webhook-Signature: ${signature}' -d '${body}'
`;
}

async function start() {
  await choosePorts();
  process.env.DEMO_WEBHOOK_SECRET = prepareUserDir();
  process.argv.splice(2, Infinity, '--userDir', userDir, '--settings', path.join(__dirname, 'settings.js'));
  require('node-red/red.js');
  require('node-red').events.once('flows:started', () => setImmediate(() => console.log(welcome())));
}

start().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
