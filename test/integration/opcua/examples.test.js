const assert = require('node:assert/strict');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { waitFor } = require('../../rig/wait');

describe('the examples of OPC UA data access', () => {
  let red;

  before(async () => {
    red = await startNodeRed({ env: { OPCUA_PORT: String(await freePort()) } });
  });

  /** Debug nodes become probes. Nodes are named by their label. */
  async function deploy(name) {
    const flow = require(`../../../examples/opcua/${name}.json`);
    await red.deploy(flow.map((node) => (node.type === 'debug' ? { ...node, type: 'probe' } : node)));
    for (const { id } of flow.filter(({ connection, action }) => connection && !action))
      await red.waitForStatus(id, 'green');
    const idOf = (type, label) => flow.find((node) => node.type === type && node.name === label).id;
    const shown = (label) => red.messages(idOf('debug', label));
    async function click(button, label) {
      const { length } = shown(label);
      await red.inject(idOf('inject', button), {});
      return waitFor(label, () => shown(label)[length]);
    }
    return { shown, click };
  }

  it('"Monitor tags" shows samples and a snapshot', async () => {
    const { shown } = await deploy('Monitor tags');
    await waitFor(
      'a moving temperature',
      () => shown('Samples').filter(({ topic }) => topic === 'Oven/Temperature')[1],
    );
    const conveyor = { 'Line1/Conveyor/Speed': 1.2, 'Line1/Conveyor/Running': true };
    await waitFor('the conveyor', () => !assert.deepEqual(shown('Snapshot').at(-1).payload, conveyor));
  });

  it('"Write a setpoint" writes 190 and explains 70000', async () => {
    const { click } = await deploy('Write a setpoint');
    assert.equal((await click('190', 'Results')).results[0].readBack, 190);
    assert.match((await click('70000', 'Why')).error.message, /outside -32768 to 32767/);
  });

  it('"Read and write several tags" reads what it has written', async () => {
    const { click } = await deploy('Read and write several tags');
    assert.equal((await click('Change recipe', 'Results')).statusCode, 'Good');
    const [isDoorOpen, ...written] = (await click('Read', 'Values')).payload;
    assert.deepEqual([typeof isDoorOpen, ...written], ['boolean', 'Rye', 0.8]);
  });

  it('"Find out what a server has" lists endpoints, tags and values', async () => {
    const { click } = await deploy('Find out what a server has');
    assert.equal((await click('Endpoints', 'Offered')).payload[0].securityMode, 'SignAndEncrypt');
    assert.match((await click('Tag list', 'CSV')).payload, /s=Line1\.Oven\.Setpoint",Line1\/Oven\/Setpoint/);
    assert.equal((await click('Values', 'Tree')).payload.Conveyor.Running, true);
  });
});
