const assert = require('node:assert/strict');
const { createNatsServer } = require('../rig/nats-server');
const { startNodeRed } = require('../rig/node-red');
const { createOpcuaServer, demoTag, testTag } = require('../rig/opcua-server');
const { waitFor } = require('../rig/wait');
const { eventBody, postSigned, SECRET } = require('../rig/webhook');

const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d+Z$/;

function mainFlow(nats, plc) {
  const streams = ['plant', 'events', 'commands'].map((name) => ({
    name: name.toUpperCase(),
    subjects: [`${name}.>`],
  }));
  const onNats = (id, type, settings, to) => ({ id, type, connection: 'nats', ...settings, wires: [to ? [to] : []] });
  const onPlc = (id, type, settings, to) => ({ ...onNats(id, type, settings, to), connection: 'plc' });
  const items = [{ nodeId: demoTag('Line1.Recipe'), name: 'recipe' }];
  const tenOf = (make) => Array.from({ length: 10 }, (_, index) => make(index));
  return [
    { id: 'nats', type: 'nats-connection', servers: nats.url, streams },
    { id: 'plc', type: 'opcua-connection', endpoint: plc.url },
    onPlc('monitor', 'opcua-monitor', { items, publishingIntervalMs: 100 }, 'store'),
    onNats('store', 'nats-publish', { subject: 'plant.((name))', jetstream: true }),
    { id: 'hook', type: 'webhook-in', secretEnv: 'SECRET', rateLimit: 'off', wires: [['event'], []] },
    onNats('event', 'nats-publish', { subject: 'events.((data.order))', jetstream: true }),
    onNats('take', 'nats-trigger', { subject: 'commands.setpoint', jetstream: true, durable: 'oven' }, 'write'),
    onPlc('write', 'opcua-write', { nodeId: demoTag('Line1.Oven.Setpoint') }),
    ...tenOf((index) => onNats(`listen${index}`, 'nats-trigger', { subject: `other.${index}` })),
    ...tenOf((index) => onPlc(`watch${index}`, 'opcua-monitor', { items })),
  ];
}

/** One plant's day: each test starts with both servers up, and the flow has never been deployed again. */
describe('the main job', () => {
  let nats, plc, red;

  const postOrder = (order) => postSigned(`${red.url}/webhook`, eventBody('order.created', { order }));
  const command = async (value) => (await nats.client()).jetstream().publish('commands.setpoint', String(value));
  const setpointBecomes = (value) =>
    waitFor(`the setpoint to be ${value}`, async () => (await plc.get('Line1.Oven.Setpoint')) === value);
  const storedRecipe = (name) =>
    waitFor(`${name} in the stream`, async () => (await nats.stored('PLANT')).find(({ json }) => json.value === name));

  async function everythingFlows(mark) {
    await plc.set('Line1.Recipe', `recipe ${mark}`);
    await storedRecipe(`recipe ${mark}`);
    await waitFor('a webhook to be accepted', async () => (await postOrder(mark)).status === 202);
    await command(mark);
    await setpointBecomes(mark);
  }

  before(async () => {
    [nats, plc] = [await createNatsServer(), await createOpcuaServer()];
    red = await startNodeRed({ flow: mainFlow(nats, plc), env: { SECRET } });
  });

  it('starts by itself when both servers were absent at deploy', async () => {
    await red.waitForStatus('monitor', 'red', /disconnected/);
    await red.waitForStatus('store', 'red', /disconnected/);
    await Promise.all([nats.start(), plc.start()]);
    await everythingFlows(1);
  });

  it('stores a changed value with its timestamps and status', async () => {
    await plc.set('Line1.Recipe', 'Brezel', 'UncertainLastUsableValue');
    const { subject, json } = await storedRecipe('Brezel');
    assert.equal(subject, 'plant.recipe');
    assert.deepEqual([json.dataType, json.statusCode], ['String', 'UncertainLastUsableValue']);
    for (const time of [json.timestamp, json.sourceTimestamp, json.serverTimestamp]) assert.match(time, ISO_TIME);
  });

  it('gives each tag with an odd id a subject of its own, on one level', async () => {
    const ids = ['"DB 7"."Axis"[3]', '"DB 7"_"Axis"[3]', 'Par(A=1;B=2)', '|var|PLC.App.x', 'Füllhöhe*>'];
    for (const id of ids) await plc.call('add', id, 'Int16', 5);
    await red.inject('monitor', { action: 'subscribe', payload: ids.map(testTag) });
    const stored = await waitFor('every tag', async () => {
      const samples = (await nats.stored('PLANT')).filter(({ json }) => json.value === 5);
      return samples.length === ids.length && samples;
    });
    await red.inject('monitor', { action: 'unsubscribe', payload: ids.map(testTag) });
    assert.deepEqual(
      new Set(stored.map(({ subject }) => decodeURIComponent(/^plant\.([^.*>\s]+)$/.exec(subject)[1]))),
      new Set(ids.map(testTag)),
    );
  });

  it('has stored a webhook by the time of its 202, and stores none that it refuses', async () => {
    const url = `${red.url}/webhook`;
    const before = (await nats.stored('EVENTS')).length;
    assert.equal((await postSigned(url, eventBody(), { 'X-Webhook-Signature': '0'.repeat(64) })).status, 401);
    assert.equal((await postSigned(url, '{"event": ')).status, 422);
    assert.equal((await postOrder(7)).status, 202);
    const added = (await nats.stored('EVENTS')).slice(before);
    assert.deepEqual(
      added.map(({ subject, json }) => [subject, json.data]),
      [['events.7', { order: 7 }]],
    );
  });

  it('writes and acks a command, and turns one that does not fit into one dead letter', async () => {
    await command(42);
    await setpointBecomes(42);
    const writesBefore = (await plc.stats()).writes.length;
    await command(70000);
    const { seq } = await command(43);
    await setpointBecomes(43);

    const manager = await nats.manager();
    await waitFor(
      'all acks',
      async () => (await manager.consumers.info('COMMANDS', 'oven')).ack_floor.stream_seq === seq,
    );
    assert.equal((await plc.stats()).writes.length, writesBefore + 1);
    assert.deepEqual(
      (await nats.stored('DEADLETTER')).map(({ text }) => text),
      ['70000'],
    );
  });

  it('answers 503 while NATS is stopped, and then stores what the plant sent meanwhile', async () => {
    await nats.kill();
    await red.waitForStatus('event', 'red');
    assert.equal((await postOrder(8)).status, 503);
    await plc.set('Line1.Recipe', 'during the outage');
    await red.waitForStatus('store', 'red', /queued|outbox/);
    await nats.start();
    await storedRecipe('during the outage');
    await everythingFlows(2);
  });

  it('resumes after the OPC UA server restarts', async () => {
    await plc.restart();
    await everythingFlows(3);
  });

  it('shares one NATS connection and one session among all nodes, and closes both with the flow', async () => {
    const open = async () => [(await nats.connections()).length, (await plc.stats()).sessions];
    assert.deepEqual(await open(), [1, 1]);
    await red.deploy(
      mainFlow(nats, plc).filter(({ wires }) => !wires),
      'nodes',
    );
    await waitFor('both to close', async () => (await open()).join() === '0,0');
  });
});
