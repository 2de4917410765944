const assert = require('node:assert/strict');
const { startNodeRed } = require('../../rig/node-red');
const { command, connectScada, serverFlow, ua, waitForServer, PATIENCE, TEST_TIMEOUT_MS } = require('../../rig/scada');
const { waitFor } = require('../../rig/wait');

const FILE = 'Line1.RecipeFile';
const ALARM = 'Line1.Oven.OverTemperature';

describe("the embedded server's demo plant", function () {
  this.timeout(TEST_TIMEOUT_MS);
  let red, port, scada, events;
  const started = new Date();
  const onFile = (client, method, ...inputs) => client.call(FILE, `${FILE}-${method}`, ...inputs);

  before(async () => {
    const flow = await serverFlow({ model: 'demo' });
    [{ port }] = flow;
    red = await startNodeRed({ flow });
    await waitForServer(red, 'server', 'green');
    scada = await connectScada(port);
    events = await scada.events();
  });

  it('has its tags under their paths, in urn:plantbus:demo', async () => {
    assert.equal((await scada.value('i=2255'))[2], 'urn:plantbus:demo');
    assert.deepEqual(await scada.children('Line1'), ['Oven', 'Conveyor', 'Counter', 'Recipe', 'RecipeFile']);
    const tags = {
      'Oven.Temperature': ['Double', false],
      'Oven.Setpoint': ['Int16', true],
      'Oven.DoorOpen': ['Boolean', false],
      'Conveyor.Speed': ['Float', true],
      'Conveyor.Running': ['Boolean', true],
      Counter: ['UInt32', false],
      Recipe: ['String', true],
    };
    for (const [name, expected] of Object.entries(tags)) {
      const { value } = await scada.read(`Line1.${name}`);
      const status = await scada.write(`Line1.${name}`, value.dataType, value.value);
      assert.deepEqual([ua.DataType[value.dataType], status === 'Good'], expected, name);
    }
    const { error } = await command(red, { command: 'deleteNode', nodeId: 'Line1.Oven' });
    assert.equal(error.code, 'OPCUA_SERVER_NODE_UNFIT');
  });

  it('starts and stops its conveyor, and refuses a speed above 2', async () => {
    const start = (speed) => scada.call('Line1.Conveyor', 'Line1.Conveyor.Start', ['Float', speed]);
    assert.deepEqual(await scada.call('Line1.Conveyor', 'Line1.Conveyor.Stop'), ['Good']);
    assert.deepEqual(await start(2.5), ['BadOutOfRange']);
    assert.equal(await scada.value('Line1.Conveyor.Running'), false);
    assert.deepEqual(await start(1.5), ['Good', true]);
    assert.equal(await scada.value('Line1.Conveyor.Speed'), 1.5);
    assert.equal(await scada.value('Line1.Conveyor.Running'), true);
  });

  it('has a file that is read, replaced and appended to', async () => {
    const readAll = async () => {
      const [, handle] = await onFile(scada, 'Open', ['Byte', 1]);
      const [, head] = await onFile(scada, 'Read', ['UInt32', handle], ['Int32', 3]);
      const [, rest] = await onFile(scada, 'Read', ['UInt32', handle], ['Int32', 1000]);
      assert.deepEqual(await onFile(scada, 'Close', ['UInt32', handle]), ['Good']);
      return `${head}${rest}`;
    };
    assert.match(await readAll(), /^Recipe: Sourdough\nSetpoint: 180\n/);
    for (const [mode, text] of [
      [6, 'first\n'],
      [10, 'second\n'],
    ]) {
      const [, handle] = await onFile(scada, 'Open', ['Byte', mode]);
      await onFile(scada, 'Write', ['UInt32', handle], ['ByteString', Buffer.from(text)]);
      await onFile(scada, 'Close', ['UInt32', handle]);
    }
    assert.equal(await readAll(), 'first\nsecond\n');
    assert.deepEqual(await scada.value(`${FILE}-Size`), [0, 13]);
  });

  it("keeps a file's handle to its session, and frees it when that ends", async () => {
    const other = await connectScada(port);
    const [, handle] = await onFile(other, 'Open', ['Byte', 2]);
    assert.deepEqual(await onFile(scada, 'Close', ['UInt32', handle]), ['BadInvalidArgument']);
    assert.deepEqual(await onFile(scada, 'Open', ['Byte', 1]), ['BadNotReadable']);
    await other.close();
    await waitFor('the handle to be freed', async () => (await scada.value(`${FILE}-OpenCount`)) === 0);
  });

  it('raises an alarm above a setpoint of 250, which stands until it is acknowledged and over', async () => {
    const last = (what, test) => waitFor(what, () => events.findLast(test));
    const [status, seconds] = await scada.call('Line1.Oven', 'Line1.Oven.Preheat', ['Int16', 260]);
    assert.ok(status === 'Good' && seconds >= 15 && seconds <= 17, `${status} ${seconds}`);
    const raised = await last('the alarm', ({ Message }) => /above 250/.test(Message.text));
    assert.deepEqual([raised['ActiveState.Id'], raised['AckedState.Id'], raised.Severity], [true, false, 800]);

    const acknowledge = [
      ['ByteString', raised.EventId],
      ['LocalizedText', 'seen'],
    ];
    assert.deepEqual(await scada.call(ALARM, 'i=9111', ...acknowledge), ['Good']);
    assert.equal((await last('the acknowledgement', (event) => event['AckedState.Id'])).Retain, true);

    const late = await connectScada(port);
    const refreshed = await late.events();
    await late.call('i=2782', 'i=3875', ['UInt32', late.subscription.subscriptionId]);
    await waitFor('the standing alarm', () =>
      refreshed.some((event) => event['ActiveState.Id'] && event['AckedState.Id']),
    );
    await waitFor('the oven to heat up', async () => (await scada.value('Line1.Oven.Temperature')) > 200);
    await scada.write('Line1.Oven.Setpoint', 'Int16', 180);
  });

  it('raises the alarm by itself too', async () => {
    const hasHotSpot = () => events.some(({ Message }) => /hot spot/.test(Message?.text));
    await waitFor('a hot spot', hasHotSpot, PATIENCE);
  });

  it('has the history of its counter, with no value missing, and of its temperature', async () => {
    const counts = await scada.history('Line1.Counter', started, new Date());
    assert.ok(counts.length >= 10);
    assert.deepEqual(counts, [...counts.keys()]);
    assert.ok(Math.max(...(await scada.history('Line1.Oven.Temperature', started, new Date()))) > 200);
    assert.deepEqual(red.logLines(/\[(warn|error)\].*opcua/), []);
  });
});
