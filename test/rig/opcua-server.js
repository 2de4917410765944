const path = require('node:path');
const { Child } = require('./child');
const { onCleanup, tempDir } = require('./cleanup');
const { freePort } = require('./ports');

/** The address of a tag of the demo plant, such as `Line1.Oven.Setpoint`. */
const demoTag = (id) => `nsu=urn:plantbus:demo;s=${id}`;
/** The address of a tag of any other model. */
const testTag = (id) => `nsu=urn:plantbus:test;s=${id}`;

/** A real OPC UA server in a process of its own. It keeps its port and its certificate when it is started again. */
class OpcuaServer {
  constructor(options) {
    this.options = options;
    this.port = options.port;
    this.url = `opc.tcp://127.0.0.1:${options.port}`;
  }

  /** `changes` replace those options from now on. */
  async start(changes = {}) {
    Object.assign(this.options, changes);
    // Node.js 20 needs the flag to serve Basic128Rsa15.
    const flags = this.options.secure && process.version.startsWith('v20.') ? ['--security-revert=CVE-2023-46809'] : [];
    const args = [...flags, path.join(__dirname, 'opcua-simulator', 'main.js'), JSON.stringify(this.options)];
    this.child = new Child('opcua-server', process.execPath, args, { ipc: true });
    await this.child.waitForOutput(/Simulator is ready/);
  }

  kill(signal) {
    return this.child?.kill(signal);
  }

  async restart(changes) {
    await this.kill();
    await this.start(changes);
  }

  /** Calls a function of `opcua-simulator/controls.js`, or one that a model has returned. */
  call(method, ...args) {
    return this.child.call(method, ...args);
  }

  /** Sets a tag by its string id, as the plant would. */
  set(id, value, statusCode = 'Good') {
    return this.call('set', id, value, statusCode);
  }

  get(id) {
    return this.call('get', id);
  }

  /** `{sessions, createdSessions, subscriptions, monitoredItems, continuationPoints, requests, writes}` */
  stats() {
    return this.call('stats');
  }

  /** Takes on the quirks of `opcua-simulator/quirks.js` until the test ends. */
  misbehave(quirks) {
    onCleanup(() => this.child.isRunning && this.call('misbehave', {}));
    return this.call('misbehave', quirks);
  }
}

/**
 * - `models`: files in `opcua-simulator/models/`, as names or as `{name: options}`. The demo plant by default.
 * - `secure`: offers every mode and policy, not only None. `policies` and `modes` narrow that.
 * - `users`: `{name: password}`. `allowAnonymous` is on by default.
 * - `trustClients`: on by default. When off, a client's certificate needs `call('trust', der)`.
 * - `certificateFile`, `privateKeyFile`, `hostname` (as advertised), `capabilities`, `nodesets` (names or XML files).
 * - `transport`: the `receiveBufferSize`, `sendBufferSize`, `maxMessageSize` and `maxChunkCount` that it states.
 * - `namespaces`: URIs to register first, which moves the indexes of the others.
 * - `quirks`: as for `misbehave`, from the start.
 */
async function createOpcuaServer(options = {}) {
  const server = new OpcuaServer({ models: ['demo'], port: await freePort(), folder: tempDir(), ...options });
  onCleanup(() => server.kill());
  return server;
}

async function startOpcuaServer(options) {
  const server = await createOpcuaServer(options);
  await server.start();
  return server;
}

module.exports = { createOpcuaServer, startOpcuaServer, demoTag, testTag };
