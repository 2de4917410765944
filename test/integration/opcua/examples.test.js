const assert = require('node:assert/strict');
const { exampleFlow, operate } = require('../../rig/examples');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { waitFor } = require('../../rig/wait');

const NAMES = [
  'Monitor tags',
  'Write a setpoint',
  'Read and write several tags',
  'Find out what a server has',
  'Start a line in sequence',
  'Fall back when a method fails',
  'Watch and acknowledge alarms',
  'Read history',
  'Write and read a recipe file',
  'OPC DA items through a wrapper',
];

describe('the examples of the demo plant, imported side by side', () => {
  let red;
  const example = (name) => operate(red, `opcua/${name}`);

  before(async () => {
    const flow = NAMES.flatMap((name) => exampleFlow(`opcua/${name}`));
    // Each example brings the same demo plant, and one port has room for one.
    const [server, ...others] = flow.filter(({ type }) => type === 'opcua-embedded-server');
    const { id, x, y, z } = server;
    assert.deepEqual(
      others.map((other) => ({ ...other, id, x, y, z })),
      NAMES.slice(1).map(() => server),
    );
    red = await startNodeRed({ env: { OPCUA_PORT: String(await freePort()) } });
    await red.deploy(flow.filter((node) => !others.includes(node)));
    const connected = flow.filter(({ connection, action }) => connection && action !== 'endpoints');
    for (const { id } of connected) await red.waitForStatus(id, 'green');
  });

  // The first two expect the plant as it starts, and the others change it.
  it('"OPC DA items through a wrapper" shows each item, and then the changes', async () => {
    const { shown } = example('OPC DA items through a wrapper');
    const valuesOf = (itemId) =>
      shown('Values').flatMap(({ payload }) => payload.values.filter((each) => each.itemId === itemId));
    await waitFor('the counter to count', () => valuesOf('Line1.Counter').length > 1);
    assert.deepEqual(
      valuesOf('Line1.Oven.Setpoint').map(({ quality }) => quality),
      [192],
    );
  });

  it('"Monitor tags" shows samples and a snapshot', async () => {
    const { shown } = example('Monitor tags');
    await waitFor(
      'a moving temperature',
      () => shown('Samples').filter(({ topic }) => topic === 'Oven/Temperature')[1],
    );
    const conveyor = { 'Line1/Conveyor/Speed': 1.2, 'Line1/Conveyor/Running': true };
    await waitFor('the conveyor', () => !assert.deepEqual(shown('Snapshot').at(-1).payload, conveyor));
  });

  it('"Write a setpoint" writes 190 and explains 70000', async () => {
    const { click } = example('Write a setpoint');
    assert.equal((await click('190', 'Results')).results[0].readBack, 190);
    assert.match((await click('70000', 'Why')).error.message, /outside -32768 to 32767/);
  });

  it('"Read and write several tags" reads what it has written', async () => {
    const { click } = example('Read and write several tags');
    assert.equal((await click('Change recipe', 'Results')).statusCode, 'Good');
    const [isDoorOpen, ...written] = (await click('Read', 'Values')).payload;
    assert.deepEqual([typeof isDoorOpen, ...written], ['boolean', 'Rye', 0.8]);
  });

  it('"Find out what a server has" lists endpoints, tags and values', async () => {
    const { click } = example('Find out what a server has');
    assert.equal((await click('Endpoints', 'Offered')).payload[0].securityMode, 'SignAndEncrypt');
    assert.match((await click('Tag list', 'CSV')).payload, /s=Line1\.Oven\.Setpoint",Line1\/Oven\/Setpoint/);
    assert.equal((await click('Values', 'Tree')).payload.Conveyor.Running, true);
  });

  it('"Write and read a recipe file" shows the lines after each change', async () => {
    const { click } = example('Write and read a recipe file');
    assert.deepEqual((await click('New recipe', 'Lines')).payload, ['Step;°C', 'Préchauffage;180']);
    assert.deepEqual((await click('One more step', 'Lines')).payload, ['Step;°C', 'Préchauffage;180', 'Cuisson;220']);
  });

  it('"Start a line in sequence" runs three steps, or none', async () => {
    const { click } = example('Start a line in sequence');
    const { error, results } = await click('With a mistake', 'Why');
    assert.match(error.message, /Call 3 of 3: The method has no argument "Sped"/);
    assert.deepEqual(results, []);
    const { payload } = await click('Start up', 'Results');
    assert.deepEqual(payload, [{}, { Seconds: payload[1].Seconds }, { Running: true }]);
    assert.ok(payload[1].Seconds > 0);
  });

  it('"Fall back when a method fails" starts, or says why not and stops', async () => {
    const { click, shown } = example('Fall back when a method fails');
    assert.deepEqual((await click('Speed 1.5', 'Started')).payload, { Running: true });
    assert.equal((await click('Speed 3', 'Stopped')).statusCode, 'Good');
    assert.equal(shown('Why')[0].statusInfo.statusCode, 'BadOutOfRange');
  });

  it('"Watch and acknowledge alarms" raises and acknowledges the alarm', async () => {
    const { click } = example('Watch and acknowledge alarms');
    await click('Overheat', 'Alarm events', ({ payload }) => /above 250/.test(payload.message));
    const { payload } = await click('Acknowledge', 'Alarm events', (msg) => msg.payload.ackedStateId);
    assert.deepEqual([payload.activeStateId, payload.comment], [true, 'Seen in Node-RED']);
  });

  it('"Read history" gives averages, and each count once', async () => {
    const { click } = example('Read history');
    const { payload } = await click('Averages', 'Averages');
    assert.equal(payload.length, 6);
    assert.ok(payload.some(({ value }) => value > 170));
    const counts = [];
    const readOn = async () =>
      counts.push(...(await click('What is new', 'New counts')).payload.map(({ value }) => value));
    const first = await readOn();
    await waitFor('a new count', async () => (await readOn()) > first, { intervalMs: 300 });
    assert.deepEqual(counts, [...counts.keys()]);
  });
});
