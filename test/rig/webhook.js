const { execFile } = require('node:child_process');
const { createHmac } = require('node:crypto');
const http = require('node:http');
const https = require('node:https');
const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');
const { promisify } = require('node:util');
const { onCleanup } = require('./cleanup');
const { waitFor } = require('./wait');

const SECRET = 'a-test-secret-of-more-than-32-characters';
const TIMESTAMP = '2026-03-01T08:00:00Z';

function hmac(body, { secret = SECRET, hash = 'sha256', encoding = 'hex' } = {}) {
  return createHmac(hash, secret).update(body).digest(encoding);
}

/** Sends exactly these headers and bytes, on a new connection unless there is an `agent`. */
function request(url, { body, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const client = url.startsWith('https') ? https : http;
    const outgoing = client.request(url, { method: body === undefined ? 'GET' : 'POST', agent: false, ...options });
    outgoing.on('error', reject).on('response', (response) => {
      response.toArray().then((chunks) => {
        const text = Buffer.concat(chunks).toString();
        const json = text && response.headers['content-type'] === 'application/json' ? JSON.parse(text) : undefined;
        resolve({ status: response.statusCode, headers: response.headers, text, json });
      }, reject);
    });
    outgoing.end(typeof body === 'string' ? Buffer.from(body) : body);
  });
}

function eventBody(event = 'thing.happened', data = {}) {
  return JSON.stringify({ event, data, timestamp: TIMESTAMP });
}

/** Posts a body signed by the `hmac` scheme. */
function postSigned(url, body = eventBody(), headers = {}, options = {}) {
  const signed = { 'Content-Type': 'application/json', 'X-Webhook-Signature': hmac(body), ...headers };
  return request(url, { body, headers: signed, ...options });
}

/** A connection on which a test writes a request piece by piece. `received` grows with the answer. */
function rawConnection(url) {
  const { hostname, port, pathname } = new URL(url);
  const socket = net.connect(Number(port), hostname);
  const connection = {
    socket,
    received: '',
    closed: new Promise((resolve) => socket.on('close', resolve)),
    writeHead(headers) {
      const lines = Object.entries({ Host: hostname, ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
      socket.write(`POST ${pathname} HTTP/1.1\r\n${lines.join('')}\r\n`);
    },
    status: async () => Number(await waitFor('an answer', () => /^HTTP\/1\.1 (\d+)/.exec(connection.received)?.[1])),
  };
  socket.on('data', (chunk) => (connection.received += chunk)).on('error', () => undefined);
  onCleanup(() => socket.destroy());
  return connection;
}

/** A `webhook-in` node that takes its secret from `WEBHOOK_SECRET`, and has no rate limit. */
function webhookIn(settings = {}) {
  return { id: 'in', type: 'webhook-in', secretEnv: 'WEBHOOK_SECRET', rateLimit: 'off', wires: [['out']], ...settings };
}

/** A probe named `out`, and a `flow-ack` node behind it. */
function accepting(settings = {}) {
  return [
    { id: 'out', type: 'probe', wires: [['ack']] },
    { id: 'ack', type: 'flow-ack', wires: [], ...settings },
  ];
}

/** Waits until the gateway listens, or until the path gives this status. */
function waitForAnswer(url, status, options) {
  return waitFor(`${url} to answer ${status ?? ''}`, async () => {
    const response = await request(url, options);
    return (status === undefined || response.status === status) && response;
  });
}

/**
 * Keeps 16 senders busy until `stop`. `accepted` holds the `n` of each event that got 202, and `others` every other
 * status, or the code of a failed connection.
 */
function keepSending(url, event = 'agent.created') {
  const agent = new http.Agent({ keepAlive: true });
  const load = { accepted: [], others: new Set() };
  let next = 0;
  let isRunning = true;
  const send = async () => {
    while (isRunning) {
      const n = next++;
      const { status, code } = await postSigned(url, eventBody(event, { n }), {}, { agent }).catch((error) => error);
      if (status === 202) load.accepted.push(n);
      else load.others.add(status ?? code);
      await sleep(status === 202 ? 1 : 10);
    }
  };
  const senders = Array.from({ length: 16 }, send);
  load.waitForMore = () => {
    const target = load.accepted.length + 100;
    return waitFor('100 more events to be accepted', () => load.accepted.length >= target);
  };
  load.stop = async () => {
    isRunning = false;
    await Promise.all(senders);
    agent.destroy();
  };
  onCleanup(load.stop);
  return load;
}

/** Runs a `curl -i` command in a shell. Its environment is only the given one, so no proxy comes between. */
async function statusOfCommand(command, env = {}) {
  const { stdout } = await promisify(execFile)('sh', ['-c', command], { env: { PATH: process.env.PATH, ...env } });
  return Number(/^HTTP\/1\.1 (\d+)/.exec(stdout)[1]);
}

module.exports = {
  SECRET,
  TIMESTAMP,
  accepting,
  eventBody,
  hmac,
  keepSending,
  postSigned,
  rawConnection,
  request,
  statusOfCommand,
  waitForAnswer,
  webhookIn,
};
