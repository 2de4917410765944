const assert = require('node:assert/strict');
const fs = require('node:fs');
const { startNodeRed } = require('../../rig/node-red');
const { saved } = require('../../rig/opcua-certificates');
const { startOpcuaServer, demoTag } = require('../../rig/opcua-server');
const { startRelay } = require('../../rig/relay');
const { waitFor } = require('../../rig/wait');

const COUNTER = demoTag('Line1.Counter');
const SETPOINT = demoTag('Line1.Oven.Setpoint');
const probe = (id) => ({ id, type: 'probe', wires: [] });
const node = (id, type, settings) => ({ id, type: `opcua-${type}`, connection: 'plc', wires: [['out']], ...settings });
const monitor = (id, settings) => node(id, 'monitor', { items: [COUNTER], publishingIntervalMs: 100, ...settings });

/** Throws inside a worker thread, as node-opcua can from a socket handler, whenever the fuse appears. */
const saboteur = (fuse) => `
  const fs = require('node:fs');
  if (!require('node:worker_threads').isMainThread) {
    setInterval(() => {
      if (!fs.existsSync(${JSON.stringify(fuse)})) return;
      fs.rmSync(${JSON.stringify(fuse)});
      throw new Error('thrown by a library');
    }, 50).unref();
  }`;

describe('OPC UA flows', () => {
  let server;
  let red;
  let plc;
  let fuse;

  before(async () => {
    fuse = `${saved('fuse', '')}.lit`;
    [server, red] = await Promise.all([
      startOpcuaServer({ capabilities: { maxSessions: 2 }, secure: true }),
      startNodeRed({ env: { NODE_OPTIONS: `--require ${saved('saboteur.js', saboteur(fuse))}` } }),
    ]);
    plc = { id: 'plc', type: 'opcua-connection', endpoint: server.url, securityMode: 'None', reconnectMaxDelayMs: 250 };
  });

  afterEach(() => red.deploy([]));

  const waitForServer = (expected) =>
    waitFor(JSON.stringify(expected), async () => {
      const { sessions, subscriptions, monitoredItems } = await server.stats();
      assert.deepEqual([sessions, subscriptions, monitoredItems], expected);
      return true;
    });

  it('share one session among 30 nodes and the editor, and close it when the flow is deleted', async () => {
    const kinds = ['monitor', 'read', 'write', 'browse', 'explore'];
    const nodes = Array.from({ length: 30 }, (_, n) => (n % 5 === 0 ? monitor(`n${n}`) : node(`n${n}`, kinds[n % 5])));
    await red.deploy([plc, probe('out'), ...nodes]);
    for (const { id } of nodes) await red.waitForStatus(id, 'green');
    const { id, endpoint, securityMode, reconnectMaxDelayMs } = plc;
    const connection = { id, settings: { endpoint, securityMode, reconnectMaxDelayMs } };
    const { body } = await red.callRoute('opcua/list', { nodeId: demoTag('Line1.Oven'), connection });
    assert.equal(body.total, 3);
    await waitForServer([1, 1, 6]);
    assert.equal((await server.stats()).createdSessions, 1);
    await red.deploy([]);
    await waitForServer([0, 0, 0]);
  });

  it('leave one session and one subscription after 50 deploys, some during connect or a long browse', async () => {
    await server.misbehave({
      delayMs: { CreateSession: 20, Browse: 30, CreateSubscription: 20, CreateMonitoredItems: 20 },
    });
    const steps = ['GetEndpoints', 'CreateSession', 'Browse', 'CreateSubscription', 'CreateMonitoredItems'];
    const flow = (n) => [plc, probe('out'), monitor('monitor', { name: `${n}`, roots: [demoTag('Line1.Oven')] })];
    for (let n = 0; n < 50; n++) {
      const isFull = n % 2 === 0;
      const step = isFull ? steps[n % 5] : steps[2 + (n % 3)];
      const calls = async () => (await server.stats()).requests[step] ?? 0;
      const before = await calls();
      await red.deploy(flow(n), isFull ? 'full' : 'nodes');
      await waitFor(step, async () => (await calls()) > before, { intervalMs: 5 });
    }
    await red.waitForStatus('monitor', 'green', /4 of 4/);
    await waitForServer([1, 1, 4]);
    await red.deploy([probe('out')], 'flows');
    await waitForServer([0, 0, 0]);
  });

  it('get data after hundreds of failed attempts, with timers and the log still small', async () => {
    const relay = await startRelay(server.port);
    relay.cut();
    const endpoint = `opc.tcp://127.0.0.1:${relay.port}`;
    await red.deploy([{ ...plc, endpoint, reconnectMaxDelayMs: 1 }, probe('out'), monitor('monitor')]);
    await red.waitForStatus('monitor', 'red', /Cannot reach/);
    const early = await red.usage();
    const lines = red.logLines(/./).length;
    await waitFor('300 attempts', () => relay.accepted > 300);
    await waitFor(
      'no more timers than early on',
      async () => (await red.usage()).resources.length <= early.resources.length + 2,
    );
    assert.ok(red.logLines(/./).length <= lines + 2, red.log);
    const attempts = relay.accepted;
    relay.restore();
    await red.waitForMessages('out');
    assert.ok(relay.accepted <= attempts + 1);
  });

  it('hold nothing back for a server that is down: reads fail in time, and a write never arrives', async () => {
    const relay = await startRelay(server.port);
    relay.cut();
    const failing = { timeoutMs: 100, onError: 'continue' };
    await red.deploy([
      { ...plc, endpoint: `opc.tcp://127.0.0.1:${relay.port}` },
      node('read', 'read', { nodeId: COUNTER, ...failing }),
      node('write', 'write', { nodeId: SETPOINT, ...failing }),
      node('marker', 'write', { nodeId: SETPOINT }),
      probe('out'),
    ]);
    await red.inject('write', { payload: 1 });
    const heaps = [];
    for (let round = 1; round <= 4; round++) {
      await red.inject('read', ...Array.from({ length: 2000 }, () => ({})));
      await red.waitForMessages('out', 2000 * round + 1);
      heaps.push((await red.usage()).memory.heapUsed);
    }
    assert.ok(heaps[3] - heaps[1] < 1_000_000, `the heap grew: ${heaps}`);
    assert.deepEqual(new Set(red.messages('out').map(({ error }) => error.code)), new Set(['OPCUA_NOT_CONNECTED']));
    relay.restore();
    await red.waitForStatus('marker', 'green');
    await red.inject('marker', { payload: 2 });
    await red.waitForStatus('marker', 'green', /1 written/);
    assert.deepEqual((await server.stats()).writes, [{ id: 'Line1.Oven.Setpoint', value: 2 }]);
  });

  it('show a wrong password in no log, status or error', async () => {
    const credentials = { username: 'otto', password: 'n0t-the-passw0rd' };
    const read = node('read', 'read', { nodeId: COUNTER, timeoutMs: 1, onError: 'continue' });
    await red.deploy([{ ...plc, auth: 'userpass', credentials }, read, probe('out')]);
    await red.waitForStatus('read', 'red', /refused the login of "otto"/);
    await red.inject('read', {});
    const shown = JSON.stringify([await red.waitForMessages('out'), red.statuses('read'), red.log]);
    assert.match(shown, /OPCUA_LOGIN_REFUSED/);
    assert.ok(!shown.includes(credentials.password));
  });

  it('keep running when the library throws inside the worker, and monitoring resumes', async () => {
    await red.deploy([plc, probe('out'), probe('other'), monitor('monitor')]);
    await red.inject('monitor', { action: 'subscribe', payload: demoTag('Line1.Recipe') });
    const recipes = () => red.messages('out').filter(({ payload }) => payload.identifier === 's=Line1.Recipe');
    await waitFor('the subscribed tag', () => recipes().length === 1);
    fs.writeFileSync(fuse, '');
    await red.waitForLog(/OPCUA_WORKER_CRASHED.*thrown by a library/);
    await red.inject('other', {});
    await red.waitForMessages('other');
    await waitFor('it to come back', () => recipes().length === 3);
    assert.deepEqual(
      recipes().map(({ payload }) => payload.statusCode),
      ['Good', 'BadNoCommunication', 'Good'],
    );
    await red.waitForStatus('monitor', 'green', /2 of 2.*1 dropped/);
  });
});
