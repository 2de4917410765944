const assert = require('node:assert/strict');
const { connectClient, startMonitor } = require('../../rig/opcua-client');
const { startOpcuaServer, demoTag } = require('../../rig/opcua-server');
const { waitFor } = require('../../rig/wait');

describe('an OPC UA server that restarts', () => {
  let server;
  let client;
  let lasting;
  let restarts = 0;

  before(async () => {
    server = await startOpcuaServer();
    client = await connectClient(server.url);
    lasting = startMonitor(client, [demoTag('Line1.Counter'), demoTag('Line1.Recipe')]);
    await assertMonitoredOnce();
  });

  function restart(changes) {
    restarts++;
    return server.restart(changes);
  }

  async function assertMonitoredOnce() {
    const isStale = ({ trigger }) => trigger === 'stale';
    const current = () => lasting.samples.slice(lasting.samples.findLastIndex(isStale) + 1);
    await waitFor(
      'values of this run',
      () => lasting.samples.filter(isStale).length === 2 * restarts && current().length > 4,
    );
    const counts = current().flatMap(({ value }) => (value === 'Baguette' ? [] : value));
    assert.equal(counts.length, current().length - 1);
    assert.deepEqual(
      counts,
      counts.map((_, index) => counts[0] + index),
    );
    const { sessions, subscriptions, monitoredItems } = await server.stats();
    assert.deepEqual([sessions, subscriptions, monitoredItems], [1, 1, 2]);
  }

  it('again and again, once without subscription transfer, has one item for each tag and doubles no value', async () => {
    for (const unsupported of [[], [], ['TransferSubscriptions'], []]) {
      await restart({ quirks: { unsupported } });
      await assertMonitoredOnce();
    }
  }).timeout(240_000);

  it('with its namespaces in another order keeps nsu= and path addresses, and brings a warning for ns=', async () => {
    const addresses = [demoTag('Line1.Oven.Setpoint'), '/Line1/Oven/Setpoint'];
    await client.read(...addresses, 'ns=2;s=Line1.Oven.Setpoint');
    const monitors = [startMonitor(client, [addresses[1]]), startMonitor(client, [], { include: ['*/Setpoint'] })];
    for (const monitor of monitors) await monitor.waitForSample(({ value }) => value === 180);

    await restart({ namespaces: ['urn:plantbus:newcomer'] });
    for (const [index, nodeId] of addresses.entries()) {
      await client.write({ nodeId, value: index });
      assert.equal(await server.get('Line1.Oven.Setpoint'), index);
      assert.equal((await client.read(nodeId))[0].value, index);
    }
    for (const monitor of monitors) {
      assert.equal((await monitor.waitForSample(({ value }) => value === 1)).nodeId, 'ns=3;s=Line1.Oven.Setpoint');
    }
    assert.deepEqual(client.warnings, []);
    await client.read('ns=2;s=Line1.Oven.Setpoint');
    assert.match(client.warnings[0].message, /Namespace 2 was urn:plantbus:demo and is now urn:plantbus:newcomer/);
    for (const monitor of monitors) await monitor.close();
    await assertMonitoredOnce();
  });
});
