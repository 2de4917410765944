const assert = require('node:assert/strict');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { waitFor } = require('../../rig/wait');

const NAMES = [
  'Start a line in sequence',
  'Fall back when a method fails',
  'Watch and acknowledge alarms',
  'Read history',
];

describe('the examples of OPC UA methods, alarms and history, imported side by side', () => {
  const flow = NAMES.flatMap((name) => require(`../../../examples/opcua/${name}.json`));
  let red;
  const idOf = (slug, type, label) =>
    flow.find((node) => node.id.includes(`-${slug}-`) && node.type === type && node.name === label).id;
  const shown = (slug, label) => red.messages(idOf(slug, 'debug', label));

  async function click(slug, button, label, test = () => true) {
    const { length } = shown(slug, label);
    await red.inject(idOf(slug, 'inject', button), {});
    return waitFor(label, () => shown(slug, label).slice(length).find(test));
  }

  before(async () => {
    red = await startNodeRed({ env: { OPCUA_PORT: String(await freePort()) } });
    // Each example brings the same demo plant, and one port has room for one.
    const [server, ...others] = flow.filter(({ type }) => type === 'opcua-embedded-server');
    assert.deepEqual(
      others.map((other) => ({ ...other, id: server.id, z: server.z })),
      [server, server, server],
    );
    await red.deploy(
      flow
        .filter((node) => !others.includes(node))
        .map((node) => (node.type === 'debug' ? { ...node, type: 'probe' } : node)),
    );
    for (const { id } of flow.filter(({ connection }) => connection)) await red.waitForStatus(id, 'green');
  });

  it('"Start a line in sequence" runs three steps, or none', async () => {
    const { error, results } = await click('sequence', 'With a mistake', 'Why');
    assert.match(error.message, /Call 3 of 3: The method has no argument "Sped"/);
    assert.deepEqual(results, []);
    const { payload } = await click('sequence', 'Start up', 'Results');
    assert.deepEqual(payload, [{}, { Seconds: payload[1].Seconds }, { Running: true }]);
    assert.ok(payload[1].Seconds > 0);
  });

  it('"Fall back when a method fails" starts, or says why not and stops', async () => {
    assert.deepEqual((await click('fallback', 'Speed 1.5', 'Started')).payload, { Running: true });
    assert.equal((await click('fallback', 'Speed 3', 'Stopped')).statusCode, 'Good');
    assert.equal(shown('fallback', 'Why')[0].statusInfo.statusCode, 'BadOutOfRange');
  });

  it('"Watch and acknowledge alarms" raises and acknowledges the alarm', async () => {
    await click('alarms', 'Overheat', 'Alarm events', ({ payload }) => /above 250/.test(payload.message));
    const { payload } = await click('alarms', 'Acknowledge', 'Alarm events', (msg) => msg.payload.ackedStateId);
    assert.deepEqual([payload.activeStateId, payload.comment], [true, 'Seen in Node-RED']);
  });

  it('"Read history" gives averages, and each count once', async () => {
    const { payload } = await click('history', 'Averages', 'Averages');
    assert.equal(payload.length, 6);
    assert.ok(payload.some(({ value }) => value > 170));
    const counts = [];
    const readOn = async () =>
      counts.push(...(await click('history', 'What is new', 'New counts')).payload.map(({ value }) => value));
    const first = await readOn();
    await waitFor('a new count', async () => (await readOn()) > first, { intervalMs: 300 });
    assert.deepEqual(counts, [...counts.keys()]);
  });
});
