const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { catchAll, probe } = require('../../rig/nats-flows');
const { startNodeRed } = require('../../rig/node-red');
const { ask } = require('../../rig/uns');
const { waitFor } = require('../../rig/wait');

describe('the UNS nodes with no connection', () => {
  let red;
  const node = (type, settings) => ({
    id: type,
    type: `uns-${type}`,
    timeoutMs: 30_000,
    wires: [['out']],
    ...settings,
  });
  const trigger = node('trigger', { topics: ['#'], mode: 'onChange', persistState: true, wires: [['fired']] });
  const flow = (publish) => [
    node('publish', publish),
    node('fetch'),
    node('search'),
    trigger,
    probe('out'),
    probe('fired'),
    ...catchAll(),
  ];
  const publish = async (payload) => (await ask(red, 'publish', { topic: 'acme/temp', payload })).uns;
  const history = async () =>
    (await ask(red, 'fetch', { topic: 'acme/temp' })).payload.records.map(({ value }) => value);
  const fired = async (count) => (await red.waitForMessages('fired', count)).map(({ payload }) => payload);
  const serverFile = (name) =>
    fs.readFileSync(path.join(red.userDir, 'plantbus', 'nats', 'uns-built-in', name), 'utf8');
  const serverPid = () => JSON.parse(serverFile('process.json')).pid;

  function hasEnded(pid) {
    try {
      return !process.kill(pid, 0);
    } catch {
      return true;
    }
  }

  before(async () => {
    red = await startNodeRed({ flow: flow() });
  });

  it('work from the first message, on one server that takes a free port and lasts through deploys', async () => {
    const { published, topic } = await publish(1);
    assert.deepEqual([published, topic, await fired(1)], [true, 'mHv1.0/acme/temp', [1]]);
    assert.match(serverFile('server.conf'), /listen: "127.0.0.1:-1"/);
    const pid = serverPid();
    await red.deploy(flow({ source: 'partial' }), 'nodes');
    await red.deploy(flow());
    assert.equal((await publish(2)).published, true);
    assert.deepEqual([await fired(1), await history(), serverPid()], [[2], [2, 1], pid]);
  });

  it('still have their records and their last values after a restart', async () => {
    await red.restart();
    assert.deepEqual(await history(), [2, 1]);
    assert.equal((await ask(red, 'search', { keyword: 'temp' })).payload.total, 1);
    await publish(2);
    await publish(3);
    assert.deepEqual(await fired(2), [2, 3]);
  });

  it('go on when the server dies, and when Node-RED is killed', async () => {
    process.kill(serverPid(), 'SIGKILL');
    await publish(4);
    assert.deepEqual(await fired(3), [2, 3, 4]);
    await red.restart('SIGKILL');
    assert.deepEqual(await history(), [4, 3, 2, 2, 1]);
  });

  it('stop the server when the last of them is removed', async () => {
    const pid = serverPid();
    await red.deploy([]);
    await waitFor('the server to end', () => hasEnded(pid));
  });
});
