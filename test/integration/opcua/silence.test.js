const assert = require('node:assert/strict');
const { connectClient, startMonitor } = require('../../rig/opcua-client');
const { startNodeRed } = require('../../rig/node-red');
const { startOpcuaServer, demoTag, testTag } = require('../../rig/opcua-server');
const { startRelay } = require('../../rig/relay');
const { waitFor } = require('../../rig/wait');

const RECIPE = demoTag('Line1.Recipe');

/** Each of these takes a watchdog's time, so they start together and are judged one by one. */
describe('silence on an OPC UA link', () => {
  let server;
  let red;
  let relay;
  let stalled;
  let idle;
  let idleSince;
  let early;
  let silentSince;

  before(async () => {
    [server, red] = await Promise.all([startOpcuaServer(), startNodeRed()]);
    stalled = startMonitor(await connectClient(server.url, { timeoutMs: 5000 }), [RECIPE]);
    await stalled.waitForSample(() => true);
    await server.call('stallSubscriptions');

    await server.call('misbehave', { sessionTimeoutMs: 10_000 });
    idle = startMonitor(await connectClient(server.url), [RECIPE], { publishingIntervalMs: 1000 });
    idleSince = await server.get('Line1.Counter');
    await server.call('misbehave', {});

    await server.call('add', 'Loading.First', 'Int16', 1);
    const client = await connectClient(server.url);
    early = {
      listed: startMonitor(client, [testTag('Loading.Late'), testTag('Never'), RECIPE]),
      browsed: startMonitor(client, [], { roots: ['/Loading'] }),
    };
    await early.listed.waitForHealth(1, 3);
    await early.browsed.waitForHealth(1);

    relay = await startRelay(server.port);
    await red.deploy([
      { id: 'plc', type: 'opcua-connection', endpoint: `opc.tcp://127.0.0.1:${relay.port}`, reconnectMaxDelayMs: 250 },
      { id: 'monitor', type: 'opcua-monitor', connection: 'plc', items: [RECIPE], wires: [['samples']] },
      { id: 'samples', type: 'probe', wires: [] },
    ]);
    await red.waitForMessages('samples');
    relay.goSilent();
    silentSince = performance.now();
  });

  it('turns the status red within 15 s, makes the tags stale, and ends unattended', async () => {
    await red.waitForStatus('monitor', 'red', /silent/);
    assert.ok(performance.now() - silentSince < 15_000);
    relay.restore();
    const samples = (await red.waitForMessages('samples', 3)).map(({ payload }) => payload);
    assert.deepEqual(
      samples.map(({ value, statusCode, trigger, dataType }) => [value, statusCode, trigger, dataType]),
      [
        ['Baguette', 'Good', 'change', 'String'],
        [null, 'BadNoCommunication', 'stale', 'String'],
        ['Baguette', 'Good', 'change', 'String'],
      ],
    );
    await red.waitForStatus('monitor', 'green', /1 of 1/);
  });

  it('does not cost a session of 10 s: a constant tag that changes after a long idle arrives', async () => {
    await waitFor('15 s to pass', async () => (await server.get('Line1.Counter')) > idleSince + 150);
    await server.set('Line1.Recipe', 'Rye');
    await idle.waitForSample(({ value }) => value === 'Rye');
    assert.deepEqual(
      idle.samples.map(({ value }) => value),
      ['Baguette', 'Rye'],
    );
  });

  it('of a server that is still loading ends with a tag that appears 15 s after its start, listed or in a folder', async () => {
    await waitFor('15 s to pass', async () => (await server.get('Line1.Counter')) > 150);
    await server.call('add', 'Loading.Late', 'Int16', 15);
    for (const monitor of Object.values(early)) await monitor.waitForSample(({ value }) => value === 15);
    await early.listed.waitForHealth(2, 3);
    assert.match(early.listed.warnings.at(-1).message, /^1 of 3 tags cannot be monitored: ".*Never"/);
  });

  it('of one subscription has it built again, while the session still answers', async () => {
    await server.set('Line1.Recipe', 'Spelt');
    await stalled.waitForSample(({ value }) => value === 'Spelt');
    assert.deepEqual(stalled.gaps, ['subscription_gap']);
    assert.equal((await server.stats()).subscriptions, 4);
  });
});
