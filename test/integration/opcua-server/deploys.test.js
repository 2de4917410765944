const assert = require('node:assert/strict');
const { once } = require('node:events');
const net = require('node:net');
const { onCleanup } = require('../../rig/cleanup');
const { startNodeRed } = require('../../rig/node-red');
const { command, connectScada, serverFlow, ua, waitForServer, PATIENCE, TEST_TIMEOUT_MS } = require('../../rig/scada');
const { waitFor } = require('../../rig/wait');

const model = [{ name: 'Level', value: 1, writable: true }];

async function takePort(port) {
  const server = net.createServer().listen(port, '127.0.0.1');
  await once(server, 'listening');
  const release = () => new Promise((resolve) => server.close(resolve));
  onCleanup(release);
  return release;
}

function portIsFree(port) {
  return waitFor('the port to be free', async () => (await (await takePort(port))(), true));
}

describe('the embedded server, through deploys', function () {
  this.timeout(TEST_TIMEOUT_MS);
  let red, flow, port;
  const changed = (id, changes) => (flow = flow.map((node) => (node.id === id ? { ...node, ...changes } : node)));
  const info = async () => (await command(red, { command: 'getServerInfo' })).payload;
  const running = () => waitFor('the server to run', async () => (await info()).state === 'Running', PATIENCE);

  before(async () => {
    flow = await serverFlow({ model });
    [{ port }] = flow;
    red = await startNodeRed();
  });

  it('waits for a port that is taken, and loses no value meanwhile', async () => {
    const release = await takePort(port);
    await red.deploy(flow);
    await command(red, { topic: 'Level', payload: 2 });
    await waitForServer(red, 'server', 'red', /^Cannot listen on 127.0.0.1 port \d+ \(EADDRINUSE\)$/);
    await release();
    await waitForServer(red, 'server', 'green');
    assert.equal(await (await connectScada(port)).value('Level'), 2);
  });

  it('keeps its clients and values while it is unchanged, and passes on every write that it confirms', async () => {
    const scada = await connectScada(port);
    const confirmed = [];
    let isDeploying = true;
    const writing = (async () => {
      for (let value = 0; isDeploying; value++) {
        assert.equal(await scada.write('Level', 'Double', value), 'Good');
        confirmed.push(value);
      }
    })();
    await red.deploy(changed('answers', { name: 'a neighbour' }), 'flows');
    await red.deploy(changed('server', { name: 'renamed', x: 500 }), 'nodes');
    await red.deploy(changed('server', { wires: [['answers', 'caught'], ['clients']] }), 'flows');
    await red.deploy(changed('server', { port: String(port), wires: [['answers'], ['clients']] }), 'flows');
    isDeploying = false;
    await writing;
    const received = await red.waitForMessages('clients', confirmed.length);
    assert.deepEqual(
      received.map(({ payload }) => payload),
      confirmed,
    );
    assert.equal(await scada.value('Level'), confirmed.at(-1));
    await waitForServer(red, 'server', 'green', /sessions: 1$/);
  });

  it('starts anew with the same certificate when a setting changes, and frees its port when it is removed', async () => {
    const before = await info();
    await red.deploy(changed('server', { applicationName: 'Other' }), 'nodes');
    await running();
    assert.equal((await info()).certificate.thumbprint, before.certificate.thumbprint);
    assert.equal(await (await connectScada(port)).value('Level'), 1);
    await red.deploy(flow.slice(1), 'nodes');
    await portIsFree(port);
  });

  it('leaves no port, thread or timer behind after twenty redeploys', async () => {
    const leftovers = async () => {
      await red.deploy([]);
      const { resources } = await red.usage();
      return resources.filter((kind) => /Timeout|MessagePort|TCPServer/.test(kind)).sort();
    };
    const before = await leftovers();
    const problems = red.logLines(/\[(warn|error)\]/).length;
    for (let round = 1; round <= 20; round++) {
      await red.deploy(changed('server', { model: 'demo', maxSessions: round }), ['full', 'flows', 'nodes'][round % 3]);
      // The others are cut short while they start.
      if (round % 10 === 0) await running();
    }
    assert.notDeepEqual(
      (await red.usage()).resources.filter((kind) => kind === 'MessagePort'),
      [],
    );
    // The first look may have caught a timer of the previous test that was about to end, so only a surplus counts.
    const countOf = (kinds, kind) => kinds.filter((each) => each === kind).length;
    const surplus = (now) => now.filter((kind) => countOf(now, kind) > countOf(before, kind));
    await waitFor('the leftovers to go', async () => (assert.deepEqual(surplus(await leftovers()), []), true));
    await portIsFree(port);
    assert.deepEqual(red.logLines(/\[(warn|error)\]/).slice(problems), []);
  });

  it('says what is wrong with a model, a nodeset or a user', async () => {
    const bad = {
      value: [{ model: [{ name: 'A', type: 'Byte', value: 256 }] }, /^The value for "A"/],
      nodeset: [{ nodesets: 'missing.xml' }, /^The nodeset "missing.xml" cannot be read \(ENOENT\)/],
      user: [{ accounts: [{ username: 'a', passwordEnv: 'NOT_SET' }] }, /"passwordEnv" names the variable NOT_SET/],
    };
    const nodes = [];
    for (const [id, [settings]] of Object.entries(bad))
      nodes.push({ ...(await serverFlow(settings))[0], id, wires: [] });
    await red.deploy(nodes);
    for (const [id, [, expected]] of Object.entries(bad)) await waitForServer(red, id, 'red', expected);
  });

  it('tells its clients of a shutdown, and lets Node-RED end on a signal', async () => {
    await red.deploy(changed('server', { shutdownTimeoutMs: 2500, model }));
    await running();
    const scada = await connectScada(port);
    const ended = red.kill('SIGTERM');
    await waitFor('the state Shutdown', async () => (await scada.value('i=2259')) === ua.ServerState.Shutdown);
    assert.deepEqual(await ended, { code: 0, signal: null });
  });
});
