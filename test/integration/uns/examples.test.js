const assert = require('node:assert/strict');
const { exampleFlow } = require('../../rig/examples');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { waitFor } = require('../../rig/wait');

describe('the UNS and set-fields examples', () => {
  let nats, red;

  before(async () => {
    nats = await startNatsServer();
    red = await startNodeRed({ env: { NATS_URL: nats.url, OPCUA_PORT: String(await freePort()) } });
  });

  const deploy = (name) => red.deploy(exampleFlow(name));
  const payloads = async (id, count) => (await red.waitForMessages(id, count)).map(({ payload }) => payload);

  it('"Mirror a PLC" keeps every tag of the plant in the tree, with its quality', async () => {
    await deploy('uns/Mirror a PLC');
    const tags = [
      'Conveyor.Running',
      'Conveyor.Speed',
      'Counter',
      'Oven.DoorOpen',
      'Oven.Setpoint',
      'Oven.Temperature',
      'Recipe',
    ];
    await waitFor('every tag', async () => {
      const subjects = new Set((await nats.stored('UNS_mHv1_0')).map(({ subject }) => subject));
      assert.deepEqual(
        tags.filter((tag) => !subjects.has(`mHv1//0.acme.hamburg.bakery.Line1.${tag}`)),
        [],
      );
      return true;
    });
    const change = { nodeId: 'Line1.Oven.Setpoint', payload: 123, statusCode: 'UncertainLastUsableValue' };
    await red.inject('uns-mirror-demo-plant', change);
    const { topic, uns } = await waitFor('the new setpoint', () =>
      red.messages('uns-mirror-debug').find(({ payload }) => payload === 123),
    );
    assert.deepEqual(
      [topic, uns.quality],
      ['mHv1.0/acme/hamburg/bakery/Line1/Oven/Setpoint', 'UncertainLastUsableValue'],
    );
  });

  it('"React to changes" shows two changes for three records', async () => {
    await deploy('uns/React to changes');
    for (const state of ['running', 'running', 'stopped']) await red.inject(`uns-change-${state}`, {});
    assert.deepEqual(await payloads('uns-change-debug', 2), ['running', 'stopped']);
  });

  it('"Search and read history" finds the topic and its last five records', async () => {
    await deploy('uns/Search and read history');
    await red.inject('uns-history-reading', {}, {}, {}, {}, {}, {});
    await red.waitForStatus('uns-history-publish', 'green', /6 confirmed/);
    await red.inject('uns-history-keyword', {});
    const [{ topic, count }] = await payloads('uns-history-records');
    assert.deepEqual([topic, count], ['mHv1.0/acme/hamburg/boiler/pressure', 5]);
  });

  it('"Reshape a payload" converts and merges', async () => {
    await deploy('flow/Reshape a payload');
    await red.inject('set-fields-reading', {});
    assert.deepEqual(await payloads('set-fields-converted'), [{ oven: { celsius: 21.5, fahrenheit: 70.7 } }]);
    assert.deepEqual(await payloads('set-fields-merged'), [
      { temp: '21.5', raw: [7, 215], origin: 'hamburg/line1', channels: 2 },
    ]);
  });
});
