/** Builders for the flows of the NATS tests, and a connection without Node-RED. */
const { NatsConnection } = require('../../dist/lib/nats/connection');
const { checkSettings } = require('../../dist/lib/settings/check');
const { natsConnectionConfig } = require('../../dist/nodes/nats/nats-connection/config');
const { onCleanup, tempDir } = require('./cleanup');
const { waitFor } = require('./wait');

let names = 0;

/** A stream and a subject prefix that no other test on the same server uses. */
function uniqueStream(settings = {}) {
  const prefix = `s${++names}`;
  return { prefix, stream: { name: prefix.toUpperCase(), subjects: [`${prefix}.>`], ...settings } };
}

function connectionNode(server, settings = {}) {
  return { id: 'nats', type: 'nats-connection', servers: server.url, reconnectWaitMs: 100, ...settings };
}

/** A node on the connection `nats`, wired to the given nodes. */
function natsNode(type, id, settings = {}, ...targets) {
  return { id, type, connection: 'nats', wires: [targets], ...settings };
}

function probe(id, ...targets) {
  return { id, type: 'probe', wires: [targets] };
}

/** Every error of the flow arrives at the probe `errors`. */
function catchAll(...targets) {
  return [{ id: 'catch', type: 'catch', wires: [['errors']] }, probe('errors', ...targets)];
}

function range(length, from = 0) {
  return Array.from({ length }, (_, index) => from + index);
}

function waitForStored(server, stream, count) {
  return waitFor(`${count} messages in ${stream}`, async () => {
    const { state } = await (await server.manager()).streams.info(stream);
    if (state.messages < count) throw new Error(`it has ${state.messages}`);
    return server.stored(stream);
  });
}

/** Waits until the consumer has been given every message, and has settled each. */
function waitForSettled(server, stream, durable) {
  return waitFor(`${durable} to settle everything`, async () => {
    const info = await (await server.manager()).consumers.info(stream, durable);
    return info.num_pending === 0 && info.num_ack_pending === 0 && info;
  });
}

function connectionSettings({ username = '', password = '', token = '', nkeySeed = '', creds = '', ...saved }) {
  const credentials = { username, password, token, nkeySeed, creds };
  const surroundings = { credentials, lookUp: () => undefined };
  const { settings, problems } = checkSettings(natsConnectionConfig, { reconnectWaitMs: 50, ...saved }, surroundings);
  if (problems.length > 0) throw new Error(JSON.stringify(problems));
  return settings;
}

/** The connection class on its own. `logged` collects its warnings and errors. */
function openConnection(saved, dataDir = tempDir()) {
  const logged = [];
  const record = (fault) => logged.push(fault);
  const log = { info: () => undefined, warn: record, error: record };
  const connection = new NatsConnection({ config: connectionSettings(saved), id: 'nats', name: '', dataDir, log });
  onCleanup(() => connection.close());
  return Object.assign(connection, { logged, dataDir });
}

function waitForState(connection, kind, code) {
  return waitFor(`the connection to be ${kind} ${code ?? ''}`, () => {
    const { current } = connection.state;
    if (current.kind === kind && (!code || current.error.code === code)) return current;
    throw new Error(`it is ${current.kind}: ${current.error}`);
  });
}

let ids = 0;

/** Publishes text to JetStream. By default it may be queued. */
function publishText(connection, subject, text, options = {}) {
  const message = { subject, data: Buffer.from(String(text)), headers: '', id: `${process.pid}-${++ids}` };
  return connection.publish([message], { jetstream: true, mayQueue: true, timeoutMs: 30_000, ...options });
}

module.exports = {
  catchAll,
  connectionNode,
  connectionSettings,
  natsNode,
  openConnection,
  probe,
  publishText,
  range,
  uniqueStream,
  waitForSettled,
  waitForState,
  waitForStored,
};
