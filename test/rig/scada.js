/** A plain node-opcua client, with only its certificate from our code, for testing the embedded server. */
require('../../dist/lib/opcua/worker/skip-self-test');
const path = require('node:path');
const ua = require('node-opcua');
const { loadIdentity } = require('../../dist/lib/opcua/pki/identity');
const { CertificateStore } = require('../../dist/lib/opcua/pki/store');
const { keyProvider } = require('../../dist/lib/opcua/worker/security/keys');
const { ensureOwnCertificate } = require('../../dist/lib/opcua/worker/security/own-certificate');
const { onCleanup, tempDir } = require('./cleanup');
const { freePort } = require('./ports');
const { waitFor } = require('./wait');

const APPLICATION_URI = 'urn:test:scada';
const EVENT_FIELDS = ['EventId', 'SourceName', 'Message', 'Severity', 'Retain', 'ActiveState.Id', 'AckedState.Id'];

ua.setWarningLogger(() => undefined);
ua.setErrorLogger(() => undefined);

let identity;

async function makeIdentity() {
  const store = new CertificateStore(path.join(tempDir(), 'pki'));
  await ensureOwnCertificate(store, { commonName: 'Scada', applicationUri: APPLICATION_URI, dns: ['localhost'] });
  const { certificateFile, privateKeyFile } = store;
  const loaded = await loadIdentity({ certificateFile, privateKeyFile, passphrase: '', dataDir: '/' }, 'application');
  // On Node.js 20, node-opcua cannot decrypt Basic128Rsa15 with its own provider.
  return { ...keyProvider(loaded), certificateFile: '<in-memory>', privateKeyFile: '<in-memory>' };
}

/** A bare name is a string id in the server's own namespace. */
function idOf(name) {
  return /^(ns|i)=/.test(name) ? name : `ns=2;s=${name}`;
}

class Scada {
  constructor(client, session) {
    Object.assign(this, { client, session });
  }

  read(name, attribute = 'Value') {
    return this.session.read({ nodeId: idOf(name), attributeId: ua.AttributeIds[attribute] });
  }

  async value(name, attribute) {
    return (await this.read(name, attribute)).value.value;
  }

  /** Gives the name of the status. */
  async write(name, dataType, value, { indexRange, ...shape } = {}) {
    const dataValue = { value: { dataType, value, ...shape } };
    const item = { nodeId: idOf(name), attributeId: ua.AttributeIds.Value, indexRange, value: dataValue };
    return (await this.session.write(item)).name;
  }

  /** Each input is `[dataType, value]`. Gives the name of the status, then the outputs. */
  async call(object, method, ...inputs) {
    const inputArguments = inputs.map(([dataType, value]) => ({ dataType, value }));
    const result = await this.session.call({ objectId: idOf(object), methodId: idOf(method), inputArguments });
    return [result.statusCode.name, ...(result.outputArguments ?? []).map(({ value }) => value)];
  }

  async children(name) {
    const nodeToBrowse = { nodeId: idOf(name), referenceTypeId: 'HierarchicalReferences', includeSubtypes: true };
    const { references } = await this.session.browse({ ...nodeToBrowse, browseDirection: 0, resultMask: 63 });
    return references.map(({ browseName }) => browseName.name);
  }

  /** A list that grows with each change, once it has the first value. */
  async watch(name) {
    const changes = await this.#monitor(name, 'Value', {}, (change) => change);
    await waitFor(`the first value of ${name}`, () => changes.length > 0);
    return changes;
  }

  events(name = 'i=2253') {
    const toObject = (fields) => Object.fromEntries(fields.map(({ value }, at) => [EVENT_FIELDS[at], value]));
    return this.#monitor(name, 'EventNotifier', { filter: ua.constructEventFilter(EVENT_FIELDS) }, toObject);
  }

  async history(name, start, end, options = {}) {
    const result = await this.session.readHistoryValue(idOf(name), start, end, { returnBounds: false, ...options });
    return result.historyData.dataValues.map(({ value }) => value.value);
  }

  close() {
    return this.client.disconnect();
  }

  async #monitor(name, attribute, parameters, convert) {
    this.subscription ??= await this.session.createSubscription2({
      requestedPublishingInterval: 50,
      requestedLifetimeCount: 6000,
      requestedMaxKeepAliveCount: 100,
      publishingEnabled: true,
    });
    const received = [];
    const item = ua.ClientMonitoredItem.create(
      this.subscription,
      { nodeId: idOf(name), attributeId: ua.AttributeIds[attribute] },
      { samplingInterval: 0, queueSize: 1000, ...parameters },
      ua.TimestampsToReturn.Both,
    );
    item.on('changed', (change) => received.push(convert(change)));
    await new Promise((resolve, reject) => item.on('initialized', resolve).on('err', reject));
    return received;
  }
}

/** Opens a channel without a session. It never reconnects, so a test notices when the server drops it. */
async function dialScada(port, { mode = 'None', policy = 'None' } = {}) {
  const client = ua.OPCUAClient.create({
    applicationUri: APPLICATION_URI,
    applicationName: 'Scada',
    securityMode: ua.MessageSecurityMode[mode],
    securityPolicy: ua.SecurityPolicy[policy],
    certificateKeyPairProvider: await (identity ??= makeIdentity()),
    clientCertificateManager: new ua.InMemoryCertificateStore(),
    endpointMustExist: false,
    connectionStrategy: { maxRetry: 0 },
    defaultTransactionTimeout: 300_000,
    requestedSessionTimeout: 300_000,
  });
  onCleanup(() => client.disconnect());
  await client.connect(`opc.tcp://127.0.0.1:${port}`);
  return client;
}

async function connectScada(port, { userName, password, ...channel } = {}) {
  const client = await dialScada(port, channel);
  const login = userName && { type: ua.UserTokenType.UserName, userName, password };
  return new Scada(client, await client.createSession(login));
}

/** The server node `server`, with the probes `answers` and `clients` on its outputs, and `caught` for its errors. */
async function serverFlow(settings, clientWires = []) {
  const server = { id: 'server', type: 'opcua-embedded-server', port: await freePort(), shutdownTimeoutMs: 0 };
  return [
    { ...server, ...settings, wires: [['answers'], ['clients']] },
    { id: 'answers', type: 'probe', wires: [] },
    { id: 'clients', type: 'probe', wires: [clientWires] },
    { id: 'catch', type: 'catch', wires: [['caught']] },
    { id: 'caught', type: 'probe', wires: [] },
  ];
}

/** A start takes seconds of CPU, which a loaded machine stretches past the usual limits. */
const PATIENCE = { timeoutMs: 200_000 };
const TEST_TIMEOUT_MS = 400_000;

/** Waits until a server node is no longer starting, and then for this status. */
async function waitForServer(red, id, fill, pattern) {
  await waitFor(`${id} to start`, () => (red.statuses(id).at(-1)?.fill ?? 'blue') !== 'blue', PATIENCE);
  return red.waitForStatus(id, fill, pattern);
}

let lastCommand = 0;

/** Gives the message that answers a command of `serverFlow`, which has `error` if it failed. */
async function command(red, msg) {
  const serial = ++lastCommand;
  await red.inject('server', { ...msg, serial });
  const find = () => [...red.messages('answers'), ...red.messages('caught')].find((each) => each.serial === serial);
  return waitFor(`the answer to ${msg.command ?? 'setValue'}`, find, { ...PATIENCE, intervalMs: 5 });
}

module.exports = { ua, PATIENCE, TEST_TIMEOUT_MS, waitForServer, dialScada, connectScada, serverFlow, command };
