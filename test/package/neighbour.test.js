const assert = require('node:assert/strict');
const { tempDir } = require('../rig/cleanup');
const { startNodeRed } = require('../rig/node-red');
const { demoTag, startOpcuaServer } = require('../rig/opcua-server');

/** It was installed first, so its older node-opcua has taken the top of `node_modules`. */
describe('beside node-red-contrib-opcua', () => {
  it('both suites load, and one reads what the other has written', async () => {
    const plc = await startOpcuaServer();
    // It keeps its certificates in the home folder.
    const home = tempDir();
    const red = await startNodeRed({
      isStock: true,
      env: { HOME: home, XDG_CONFIG_HOME: home },
      flow: [
        { id: 'plc', type: 'opcua-connection', endpoint: plc.url },
        { id: 'write', type: 'opcua-write', connection: 'plc', nodeId: demoTag('Line1.Recipe'), wires: [['written']] },
        { id: 'written', type: 'probe', wires: [] },
        { id: 'endpoint', type: 'OpcUa-Endpoint', endpoint: plc.url, secpol: 'None', secmode: 'None', none: true },
        { id: 'read', type: 'OpcUa-Client', endpoint: 'endpoint', action: 'read', wires: [['value']] },
        { id: 'value', type: 'probe', wires: [] },
      ],
    });
    const sets = await (await fetch(`${red.url}/nodes`, { headers: { accept: 'application/json' } })).json();
    assert.deepEqual(
      sets.filter(({ err }) => err),
      [],
    );

    await red.waitForStatus('write', 'green');
    await red.inject('write', { payload: 'Brezel' });
    await red.waitForMessages('written');
    await red.waitForStatus('read', 'green', /session active/);
    await red.inject('read', { topic: 'ns=2;s=Line1.Recipe' });
    assert.equal((await red.waitForMessages('value'))[0].payload, 'Brezel');
  });
});
