const assert = require('node:assert/strict');
const { startNodeRed } = require('../../rig/node-red');
const { startOpcuaServer, demoTag } = require('../../rig/opcua-server');

describe('the OPC UA nodes', () => {
  it('write a value that a monitor then sends', async () => {
    const [server, red] = await Promise.all([startOpcuaServer(), startNodeRed()]);
    const nodeId = demoTag('Line1.Oven.Setpoint');
    await red.deploy([
      { id: 'plc', type: 'opcua-connection', endpoint: server.url },
      { id: 'monitor', type: 'opcua-monitor', connection: 'plc', items: [nodeId], wires: [['samples']] },
      { id: 'write', type: 'opcua-write', connection: 'plc', nodeId, wires: [] },
      { id: 'samples', type: 'probe', wires: [] },
    ]);
    await red.waitForMessages('samples');
    await red.inject('write', { payload: '42' });
    const values = (await red.waitForMessages('samples', 2)).map(({ payload }) => payload.value);
    assert.deepEqual(values, [180, 42]);
  });
});
