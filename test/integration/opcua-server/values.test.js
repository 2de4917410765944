const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../../rig/cleanup');
const { startNodeRed } = require('../../rig/node-red');
const { command, connectScada, serverFlow, ua, waitForServer, TEST_TIMEOUT_MS } = require('../../rig/scada');
const { waitFor } = require('../../rig/wait');

const GUID = '72962B91-FA75-4AE6-8D28-B404DC7DAF63';
/** A type, a value as a message has it, and the same as the client has it. */
const VALUES = [
  ['Boolean', true, true],
  ['SByte', -128, -128],
  ['UInt32', 4_294_967_295, 4_294_967_295],
  ['Int64', '-9007199254740993', [0xffdfffff, 0xffffffff]],
  ['UInt64', '18446744073709551615', [0xffffffff, 0xffffffff]],
  ['Float', 0.1, Math.fround(0.1)],
  ['Double', 'NaN', NaN],
  ['String', 'Öl 温度', 'Öl 温度'],
  ['Guid', GUID, GUID],
  ['ByteString', 'AAH/', Buffer.from([0, 1, 255])],
  ['Int16[]', [1, -2], Int16Array.from([1, -2])],
  [
    'Int64[]',
    ['1', '2'],
    [
      [0, 1],
      [0, 2],
    ],
  ],
  [
    'Double[][]',
    [
      [1, 2],
      [3, 4],
    ],
    Float64Array.from([1, 2, 3, 4]),
  ],
  ['BaseDataType', false, false],
];
const MODEL = [
  { name: 'Types', children: VALUES.map(([type]) => ({ name: type, type, writable: true })) },
  {
    name: 'Oven',
    kind: 'object',
    children: [
      { name: 'Setpoint', type: 'Int16', value: 180, writable: true, min: 0, max: 300, unit: '°C' },
      { name: 'Temperature', value: 20, historized: true, nodeId: 'i=7', min: 0, max: 300 },
      { name: 'Trend', type: 'Int32', historized: true },
      { name: 'Slow', value: 1, minimumSamplingIntervalMs: 5000, nodeId: 'i=1000' },
      { name: 'Zones', type: 'Int16[]', value: [1, 2, 3], writable: true },
      { name: 'Started', type: 'DateTime', value: '2026-03-01T09:00:00.120+01:00' },
    ],
  },
];

describe("the embedded server's values", function () {
  this.timeout(TEST_TIMEOUT_MS);
  let red, scada;
  const set = (nodeId, payload, more) => command(red, { nodeId, payload, ...more });
  const writes = () => red.messages('clients').filter(({ event }) => event === 'write');
  const nextWrite = async (write) => {
    const before = writes().length;
    assert.equal(await write(), 'Good');
    return waitFor('the write to reach the flow', () => writes()[before]);
  };

  before(async () => {
    // As Windows tools save it.
    const nodeset = path.join(tempDir(), 'press.xml');
    fs.writeFileSync(nodeset, `\uFEFF${fs.readFileSync(path.join(__dirname, 'press.xml'), 'utf8')}`, 'utf16le');
    const flow = await serverFlow(
      { model: MODEL, nodesets: [nodeset, 'packml'], historySize: 5, maxNodesPerRead: 50 },
      ['ack'],
    );
    red = await startNodeRed({ flow: [...flow, { id: 'ack', type: 'flow-ack', wires: [] }] });
    await waitForServer(red, 'server', 'green');
    scada = await connectScada(flow[0].port);
  });

  it('are browsed as the model describes them', async () => {
    assert.deepEqual(
      await scada.children('Oven'),
      MODEL[1].children.map(({ name }) => name),
    );
    assert.equal(await scada.value('ns=2;i=7'), 20);
    assert.equal(await scada.value('ns=2;i=1000', 'MinimumSamplingInterval'), 5000);
    assert.equal((await scada.value('Oven.Started')).toISOString(), '2026-03-01T08:00:00.120Z');
    assert.equal((await scada.value('Oven.Setpoint-EURange')).high, 300);
    const unit = await scada.value('Oven.Setpoint-EngineeringUnits');
    assert.deepEqual([unit.displayName.text, unit.unitId], ['°C', 4_408_652]);
    assert.equal((await scada.read('Types.Boolean')).statusCode.name, 'BadWaitingForInitialData');
    assert.equal(await scada.value('i=11705'), 50);
  });

  it('are exact from the flow to a client, and from a client to the flow', async () => {
    for (const [type, plain, native] of VALUES) {
      const name = `Types.${type}`;
      assert.equal((await set(name, plain)).error, undefined, type);
      const { dataType, value, arrayType, dimensions } = (await scada.read(name)).value;
      assert.deepEqual(value, native, type);
      const write = await nextWrite(() => scada.write(name, dataType, value, { arrayType, dimensions }));
      assert.deepEqual([write.topic, write.nodeId, write.payload, write.user], [name, `ns=2;s=${name}`, plain, null]);
    }
  });

  it('reach a subscriber change by change', async () => {
    const changes = await scada.watch('Types.UInt32');
    const sent = Array.from({ length: 200 }, (_, index) => index);
    await red.inject('server', ...sent.map((payload) => ({ topic: 'Types.UInt32', payload })));
    await waitFor('the last change', () => changes.at(-1).value.value === 199);
    assert.deepEqual(
      changes.slice(1).map(({ value }) => value.value),
      sent,
    );
  });

  it('take every form of address, and a quality and a time', async () => {
    const forms = [
      'Oven.Temperature',
      'ns=2;i=7',
      'nsu=urn:plantbus:server;i=7',
      '/2:Oven/2:Temperature',
      'NS2|Numeric|7',
    ];
    for (const [index, form] of forms.entries()) {
      assert.deepEqual((await set(form, index)).results, [{ nodeId: 'ns=2;i=7', statusCode: 'Good' }]);
      assert.equal(await scada.value('ns=2;i=7'), index);
    }
    const sourceTimestamp = '2026-03-01T08:00:00.120Z';
    await set('ns=2;i=7', 999, { statusCode: 'UncertainSensorNotAccurate', sourceTimestamp });
    const read = await scada.read('ns=2;i=7');
    assert.deepEqual(
      [read.value.value, read.statusCode.name, read.sourceTimestamp.toISOString()],
      [999, 'UncertainSensorNotAccurate', sourceTimestamp],
    );
    await set('ns=2;i=7', null, { statusCode: 'BadNoCommunication' });
    assert.equal((await scada.read('ns=2;i=7')).statusCode.name, 'BadNoCommunication');
  });

  it('from the flow are converted strictly, and one bad value of a batch does not stop the rest', async () => {
    await set('Oven.Setpoint', '5');
    for (const payload of [40_000, 1.5, 'abc', [1], null, undefined]) {
      const { error } = await set('Oven.Setpoint', payload);
      assert.match(error.message, /^OPCUA_SERVER_VALUE_REFUSED: The value for "Oven.Setpoint"/);
    }
    assert.equal(await scada.value('Oven.Setpoint'), 5);
    assert.match((await set('i=2258', 0)).error.message, /is not a variable of the model/);

    const { results } = await command(red, { payload: { 'Oven.Gone': 1, 'Types.SByte': 200, 'Oven.Setpoint': 6 } });
    assert.deepEqual(
      results.map(({ statusCode }) => statusCode),
      ['BadNodeIdUnknown', 'BadOutOfRange', 'Good'],
    );
    await command(red, { topic: 'tick', payload: [{ nodeId: 'Types.SByte', value: 7 }] });
    assert.deepEqual([await scada.value('Oven.Setpoint'), await scada.value('Types.SByte')], [6, 7]);
  });

  it('from a client are refused if they do not fit, and then never reach the flow', async () => {
    const write = await nextWrite(async () => {
      assert.equal(await scada.write('Oven.Setpoint', 'Int16', 301), 'BadOutOfRange');
      assert.equal(await scada.write('Oven.Setpoint', 'Double', 100), 'BadTypeMismatch');
      assert.equal(await scada.write('Oven.Setpoint', 'Int16', [1, 2], { arrayType: 1 }), 'BadTypeMismatch');
      assert.equal(await scada.write('Oven.Zones', 'Int16', 1), 'BadTypeMismatch');
      assert.equal(await scada.write('Oven.Started', 'DateTime', new Date()), 'BadNotWritable');
      assert.equal(await scada.write('Oven.Nothing', 'Int16', 1), 'BadNodeIdUnknown');
      return scada.write('Oven.Zones', 'Int16', [9], { arrayType: 1, indexRange: new ua.NumericRange('1') });
    });
    assert.deepEqual(write.payload, [1, 9, 3]);
  });

  it('have a bounded history in the order of their source times, with no value in two slices', async () => {
    const at = (second) => new Date(Date.UTC(2026, 0, 1, 0, 0, second));
    const payload = [1, 2, 3, 5, 6, 4].map((value) => ({ nodeId: 'Oven.Trend', value, sourceTimestamp: at(value) }));
    await command(red, { payload });
    assert.deepEqual(await scada.history('Oven.Trend', at(0), at(4)), [2, 3]);
    assert.deepEqual(await scada.history('Oven.Trend', at(4), at(9)), [4, 5, 6]);
    assert.deepEqual(await scada.history('Oven.Trend', at(5), at(3)), [5, 4]);
    const between = (second) => new Date(at(second).getTime() + 500);
    assert.deepEqual(await scada.history('Oven.Trend', between(3), between(4), { returnBounds: true }), [3, 4, 5]);
    for (const [aggregate, expected] of [
      ['Average', [2.5, 4.5]],
      ['Maximum', [3, 5]],
      ['Count', [2, 2]],
    ]) {
      const nodes = { nodeId: 'ns=2;s=Oven.Trend' };
      const { historyData } = await scada.session.readAggregateValue(
        nodes,
        at(2),
        at(6),
        ua.AggregateFunction[aggregate],
        2000,
      );
      assert.deepEqual(
        historyData.dataValues.map(({ value }) => value.value),
        expected,
        aggregate,
      );
    }
  });

  it("include a nodeset's enumerations and structures, and its methods reach the flow", async () => {
    const namespaces = await scada.value('i=2255');
    assert.match(namespaces[5], /PackML/);
    assert.deepEqual(namespaces.slice(2, 5), [
      'urn:plantbus:server',
      'http://opcfoundation.org/UA/DI/',
      'urn:test:press',
    ]);

    await set('DeviceSet.Press.Mode', 'Auto');
    assert.equal(await scada.value('ns=4;i=11'), 5);
    assert.match((await set('DeviceSet.Press.Mode', 4)).error.message, /is not one of Off, Auto/);
    assert.equal(await scada.write('ns=4;i=11', 'Int32', 4), 'BadOutOfRange');

    const job = { _typeName: 'Job', Order: '9007199254740993', Mode: 5, Forces: [0.1, 2] };
    assert.equal((await set('nsu=urn:test:press;i=12', job)).error, undefined);
    const read = await scada.value('ns=4;i=12');
    assert.deepEqual([read.order, read.mode], [[0x200000, 1], 5]);
    read.mode = 0;
    const write = await nextWrite(() => scada.write('ns=4;i=12', 'ExtensionObject', read));
    assert.deepEqual([write.topic, write.payload], ['DeviceSet.Press.Job', { ...job, Mode: 0 }]);

    assert.deepEqual(await scada.call('ns=4;i=10', 'ns=4;i=13'), ['Good']);
    await waitFor('the call', () => red.messages('clients').at(-1).topic === 'DeviceSet.Press.Reset');
  });

  for (const [kind, methodId, topic] of [
    ['a method that it shares with another', 'ns=4;i=13', 'DeviceSet.Feeder.Reset'],
    ['the method of its type', 'ns=4;i=21', 'DeviceSet.Feeder.Feed'],
  ]) {
    it(`name the object that was called with ${kind}`, async () => {
      const { length } = red.messages('clients');
      assert.deepEqual(await scada.call('ns=4;i=30', methodId), ['Good']);
      const call = (await red.waitForMessages('clients', length + 1))[length];
      assert.deepEqual([call.topic, call.objectId], [topic, 'ns=4;i=30']);
    });
  }
});
