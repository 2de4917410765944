const assert = require('node:assert/strict');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { waitFor } = require('../../rig/wait');

describe('the examples of files and OPC DA, with the demo plant in them', () => {
  let red;

  before(async () => {
    red = await startNodeRed({ env: { OPCUA_PORT: String(await freePort()) } });
  });

  function deploy(name) {
    const flow = require(`../../../examples/opcua/${name}.json`);
    return red.deploy(flow.map((node) => (node.type === 'debug' ? { ...node, type: 'probe' } : node)));
  }

  it('"Write and read a recipe file" shows the lines after each change', async () => {
    await deploy('Write and read a recipe file');
    await red.waitForStatus('file-write', 'green');
    await red.inject('file-new', {});
    await red.waitForMessages('file-lines');
    await red.inject('file-more', {});
    assert.deepEqual(
      (await red.waitForMessages('file-lines', 2)).map(({ payload }) => payload),
      [
        ['Step;°C', 'Préchauffage;180'],
        ['Step;°C', 'Préchauffage;180', 'Cuisson;220'],
      ],
    );
  });

  it('"OPC DA items through a wrapper" shows each item, and then the changes', async () => {
    await deploy('OPC DA items through a wrapper');
    const valuesOf = (itemId) =>
      red.messages('da-values').flatMap(({ payload }) => payload.values.filter((each) => each.itemId === itemId));
    await waitFor('the counter to count', () => valuesOf('Line1.Counter').length > 1);
    assert.deepEqual(
      valuesOf('Line1.Oven.Setpoint').map(({ quality }) => quality),
      [192],
    );
  });
});
