const fs = require('node:fs');
const path = require('node:path');
const { hashSync } = require('bcryptjs');
const { name: packageName } = require('../../package.json');
const { Child } = require('./child');
const { onCleanup, tempDir } = require('./cleanup');
const { freePort } = require('./ports');
const { waitFor } = require('./wait');

const root = path.join(__dirname, '..', '..');
/** A user directory in which npm has installed the package. Tests then run that, with Node-RED's default settings. */
const installation = process.env.TEST_USER_DIR;

/** Leaves out the core nodes that no test uses and that are slow to load, and the palette's call of npm. */
const QUICK_START = {
  nodesExcludes: ['10-mqtt.js', '21-httprequest.js', '22-websocket.js', '23-watch.js', '70-HTML.js', '70-XML.js'],
  externalModules: { palette: { allowInstall: false } },
};

/** A busy Node-RED may close an idle connection just as it is used again. */
const JSON_HEADERS = { 'Content-Type': 'application/json', Connection: 'close' };

/** For the `adminAuth` setting: the users `admin` and `viewer`, who may only read. Each name is its password too. */
const adminAuth = () => ({
  type: 'credentials',
  users: Object.entries({ admin: '*', viewer: 'read' }).map(([username, permissions]) => ({
    username,
    permissions,
    password: hashSync(username, 4),
  })),
});

/**
 * A real `node-red` process with this package installed. A node of type `probe` in its flows reports each message and
 * passes it on.
 */
class NodeRed {
  #messages = new Map();
  #statuses = new Map();
  #logins = new Map();
  #starts = 0;

  constructor({ port, userDir, env, settings }) {
    Object.assign(this, { port, userDir, env, settings });
    this.url = `http://127.0.0.1:${port}`;
  }

  async start() {
    const settings = {
      uiHost: '127.0.0.1',
      uiPort: this.port,
      flowFile: 'flows.json',
      nodesDir: path.join(__dirname, 'probe'),
      // These keep the runtime and the editor from calling out to the internet.
      telemetry: { enabled: false, updateNotification: false },
      editorTheme: { tours: false, palette: { catalogues: [] } },
      ...this.settings,
    };
    const defaults = installation ? `require(${JSON.stringify(require.resolve('node-red/settings.js'))})` : '{}';
    const source = `module.exports = { ...${defaults}, ...${JSON.stringify(settings)} };`;
    fs.writeFileSync(path.join(this.userDir, 'settings.js'), source);
    const args = ['--expose-gc', require.resolve('node-red/red.js'), '--userDir', this.userDir];
    const env = { ...process.env, LANG: 'en_US.UTF-8', ...this.env };
    this.child = new Child('node-red', process.execPath, args, { ipc: true, env, cwd: this.userDir });
    this.child.process.on('message', (report) => this.#record(report));
    this.#statuses.clear();
    await this.child.waitForOutput(/Started flows/);
    await this.child.waitForOutput(/Server now running/);
  }

  /** SIGKILL unless another signal is given. Resolves with `{code, signal}` once the process has ended. */
  kill(signal) {
    return this.child?.kill(signal);
  }

  async restart(signal = 'SIGTERM') {
    await this.kill(signal);
    await this.start();
  }

  /** Deploys as the editor does, with `type` `full`, `flows` or `nodes`. A full deploy forgets earlier reports. */
  async deploy(nodes, type = 'full') {
    const startsBefore = this.#starts;
    this.isForgetting = type === 'full';
    const response = await fetch(`${this.url}/flows`, {
      method: 'POST',
      headers: { ...JSON_HEADERS, 'Node-RED-Deployment-Type': type, ...(await this.login()) },
      body: JSON.stringify(onOneTab(nodes)),
    });
    if (!response.ok) throw new Error(`The deploy failed with ${response.status}: ${await response.text()}`);
    await waitFor('the flows to start', () => this.#starts > startsBefore);
  }

  /** The headers of a user of `adminAuth`. None for `anonymous`, or if there is no such setting. */
  async login(username = 'admin') {
    if (!this.settings.adminAuth || username === 'anonymous') return {};
    // Node-RED locks a user out after five logins at once.
    if (!this.#logins.has(username)) this.#logins.set(username, tokenOf(this.url, username));
    return { Authorization: `Bearer ${await this.#logins.get(username)}` };
  }

  /** Calls one of the editor's routes, such as `nats/test`. Gives `{status, body}`. */
  async callRoute(route, input = {}, username = 'admin') {
    const response = await fetch(`${this.url}/plantbus/${route}`, {
      method: 'POST',
      headers: { ...JSON_HEADERS, ...(await this.login(username)) },
      body: JSON.stringify(input),
    });
    const isJson = response.headers.get('content-type')?.includes('json');
    return { status: response.status, body: await (isJson ? response.json() : response.text()) };
  }

  /** Gives messages to a node's input, all in one turn. */
  inject(id, ...messages) {
    return this.child.call('inject', id, messages);
  }

  /** What a probe has received so far. */
  messages(id) {
    if (!this.#messages.has(id)) this.#messages.set(id, []);
    return this.#messages.get(id);
  }

  async waitForMessages(id, count = 1) {
    await waitFor(`${count} messages at ${id}`, () => this.messages(id).length >= count);
    return this.messages(id);
  }

  /** Every status that a node has shown so far. */
  statuses(id) {
    if (!this.#statuses.has(id)) this.#statuses.set(id, []);
    return this.#statuses.get(id);
  }

  /** Waits until the node's current status has this colour, and text that matches. */
  waitForStatus(id, fill, pattern = /(?:)/) {
    return waitFor(`${id} to show ${fill} ${pattern}`, () => {
      const status = this.statuses(id).at(-1);
      if (status?.fill === fill && pattern.test(status.text)) return status;
      throw new Error(`it shows ${JSON.stringify(status)}`);
    });
  }

  /** The log of the current process. */
  get log() {
    return this.child.output;
  }

  logLines(pattern) {
    return this.log.split('\n').filter((line) => pattern.test(line));
  }

  waitForLog(pattern) {
    return waitFor(`the log to show ${pattern}`, () => this.logLines(pattern)[0]);
  }

  /** `{memory, cpu, resources}` of the process, after a garbage collection. */
  usage() {
    return this.child.call('usage');
  }

  #record({ event, id, msg, status }) {
    if (event === 'message') this.messages(id).push(msg);
    if (event === 'status') this.statuses(id).push(status);
    if (event === 'started') this.#starts++;
    if (event === 'starting' && this.isForgetting) {
      this.isForgetting = false;
      this.#messages.clear();
      this.#statuses.clear();
    }
  }
}

async function tokenOf(url, username) {
  const grant = { client_id: 'node-red-admin', grant_type: 'password', scope: '', username, password: username };
  const response = await fetch(`${url}/auth/token`, { method: 'POST', body: new URLSearchParams(grant) });
  if (!response.ok) throw new Error(`The login of ${username} failed with ${response.status}`);
  return (await response.json()).access_token;
}

/** Puts each node that has `wires` on a tab, and leaves the others as config nodes. A flow with tabs stays as it is. */
function onOneTab(nodes) {
  if (nodes.some(({ type }) => type === 'tab')) return nodes;
  const place = (node, index) => (node.wires ? { z: 'tab', x: 200, y: 40 + 50 * index, ...node } : node);
  return [{ id: 'tab', type: 'tab', label: 'Test' }, ...nodes.map(place)];
}

/** Without `userDir`, it gets a new one that links to the package under test. `isStock` loads all of Node-RED. */
async function startNodeRed({ flow, env = {}, settings = {}, userDir = linkedUserDir(), isStock = false } = {}) {
  const red = new NodeRed({
    port: await freePort(),
    userDir,
    env,
    settings: { ...(!isStock && QUICK_START), ...settings },
  });
  // SIGTERM comes first, so that an embedded server is stopped too.
  onCleanup(async () => {
    const timer = setTimeout(() => red.kill(), 3000);
    await red.kill('SIGTERM');
    clearTimeout(timer);
  });
  await red.start();
  if (flow) await red.deploy(flow);
  return red;
}

function linkedUserDir() {
  const userDir = tempDir();
  const modules = path.join(userDir, 'node_modules');
  if (installation) {
    fs.copyFileSync(path.join(installation, 'package.json'), path.join(userDir, 'package.json'));
    fs.symlinkSync(path.join(installation, 'node_modules'), modules, 'junction');
  } else {
    fs.mkdirSync(modules);
    fs.symlinkSync(root, path.join(modules, packageName), 'junction');
  }
  return userDir;
}

module.exports = { adminAuth, linkedUserDir, startNodeRed };
