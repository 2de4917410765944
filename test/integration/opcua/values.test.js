const assert = require('node:assert/strict');
const { connectClient, startMonitor } = require('../../rig/opcua-client');
const { startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { startRelay } = require('../../rig/relay');
const { waitFor } = require('../../rig/wait');

const axis = (Position, Count) => ({ _typeName: 'Axis', Position, Count });
const STRUCTURES = [
  [
    'Struct.Machine',
    {
      _typeName: 'Machine',
      Name: 'Presse ü',
      Mode: 5,
      Main: axis(0.1, '-9223372036854775808'),
      Axes: [axis('NaN', '1'), axis(-2.5, '9223372036854775807')],
      Limits: [],
      Since: '2026-03-01T08:00:00.120Z',
    },
  ],
  ['Struct.Order', { _typeName: 'Order', Id: 7, Weight: 1.25 }],
  ['Struct.Command', { _typeName: 'Command', Text: 'go' }],
  ['Scalar.Range', { _typeName: 'Range', Low: -1, High: 1 }],
];

describe('OPC UA values', () => {
  let server;
  let client;

  before(async () => {
    server = await startOpcuaServer({ models: ['structures', 'values'] });
    client = await connectClient(server.url);
  });

  async function writeAndRead(id, value, by = client) {
    const [written] = await by.write({ nodeId: testTag(id), value });
    assert.equal(written.statusCode, 'Good', `${id}: ${written.fault?.message}`);
    return (await by.read(testTag(id)))[0].value;
  }

  async function assertRoundTrips(cases, by) {
    for (const [id, value] of cases) assert.deepEqual(await writeAndRead(id, value, by), value, id);
  }

  it('writes 5 to a Float, 0 to an Int16, false and the empty string', async () => {
    for (const [type, value, before] of [
      ['Float', 5, 1],
      ['Int16', 0, 1],
      ['Boolean', false, true],
      ['String', '', 'x'],
    ]) {
      await server.set(`Scalar.${type}`, before);
      await writeAndRead(`Scalar.${type}`, value);
      assert.equal(await server.get(`Scalar.${type}`), value);
    }
  });

  it('round-trips extreme integers, short arrays, a matrix, NaN and the types that are text', async () => {
    await assertRoundTrips([
      ['Scalar.Int64', '-9223372036854775808'],
      ['Scalar.UInt64', '18446744073709551615'],
      ['Array.Int64', ['9223372036854775807', '-1']],
      ['Array.Int32', [7]],
      ['Array.Int32', []],
      ['Array.Byte', [1, 255]],
      ['Matrix.Double', JSON.parse('[[1,2,3],[4,5,6]]')],
      ['Scalar.Double', 'NaN'],
      ['Array.Float', [0.1, '-Infinity']],
      ['Scalar.DateTime', '2026-03-01T08:00:00.1234567Z'],
      ['Scalar.DateTime', null],
      ['Scalar.ByteString', 'AP8='],
      ['Scalar.Guid', '09087E75-8E5E-499B-954F-F2A9603DB28A'],
      ['Scalar.NodeId', 'ns=2;s=a;b'],
      ['Scalar.QualifiedName', '2:Oven'],
      ['Scalar.LocalizedText', 'Öfen'],
      ['Scalar.StatusCode', 'BadSensorFailure'],
      ['Scalar.Duration', 1.5],
    ]);
    assert.deepEqual(await server.get('Scalar.UInt64'), [0xffffffff, 0xffffffff]);
  });

  it('round-trips nested structures, optional fields and unions, and the server reads them alike', async () => {
    await assertRoundTrips(STRUCTURES);
    const held = await server.get('Struct.Machine');
    assert.deepEqual([held.name, held.mode, held.axes[1].position], ['Presse ü', 5, -2.5]);
  });

  it('finds a structure by its _typeName where the server allows any', async () => {
    await assertRoundTrips([['Struct.Any', axis(1, '2')]], await connectClient(server.url));
  });

  it('takes the name of an enumeration value', async () => {
    assert.equal(await writeAndRead('Struct.Mode', 'Auto'), 5);
  });

  it('takes the type from the value only where the server allows any', async () => {
    const typeOf = async (id, value) => (await client.write({ nodeId: testTag(id), value }))[0].dataType;
    assert.equal(await typeOf('Scalar.Any', 'x'), 'String');
    assert.equal(await typeOf('Scalar.Any', [1.5, 2]), null);
    assert.equal(await typeOf('Scalar.Number', '1.5'), 'Double');
    assert.equal(await typeOf('Scalar.UInt16', 3), 'UInt16');
  });

  it('refuses a ragged matrix, a missing field and numbers that do not fit, and sends none of them', async () => {
    const { writes } = await server.stats();
    const refused = [
      ['Matrix.Double', [[1, 2], [3]], /rows differ in length/],
      ['Struct.Machine', { ...STRUCTURES[0][1], Axes: [{ Position: 1 }] }, /\.Axes\[0\].* lacks the field Count/],
      ['Scalar.Int16', 40000, /outside -32768 to 32767/],
      ['Scalar.Int16', 1.5, /not a whole number/],
      ['Scalar.Int16', 'abc', /"abc".* not a whole number/],
      ['Scalar.Int16', [1], /is an array where one value is needed/],
    ];
    const results = await client.write(...refused.map(([id, value]) => ({ nodeId: testTag(id), value })));
    results.forEach(({ fault }, index) => assert.match(fault.message, refused[index][2]));
    assert.deepEqual((await server.stats()).writes, writes);
  });

  it('reads, writes and monitors tags with odd ids as themselves', async () => {
    const ids = ['"DB 7"."Axis"[3]', 'Par(A=1;B=2)', '|var|PLC.App.x', 'Füllhöhe*>'];
    const monitor = startMonitor(client, ids.map(testTag));
    for (const [index, id] of ids.entries()) {
      assert.equal(await writeAndRead(id, index + 1), index + 1);
      assert.equal(await server.get(id), index + 1);
      assert.equal((await monitor.waitForSample(({ value }) => value === index + 1)).identifier, `s=${id}`);
    }
  });

  it('writes one element of an array', async () => {
    await writeAndRead('Array.Int16', [1, 2, 3]);
    await client.write({ nodeId: testTag('Array.Int16'), value: 9, indexRange: '1' });
    assert.deepEqual(await server.get('Array.Int16'), [1, 9, 3]);
  });

  it('follows a tag whose type changes while it is connected', async () => {
    await server.call('add', 'Retyped', 'Int16', 0);
    await writeAndRead('Retyped', 1);
    await server.call('remove', 'Retyped');
    await server.call('add', 'Retyped', 'String', '');
    assert.equal(await writeAndRead('Retyped', 2), '2');
    await server.call('remove', 'Retyped');
    await server.call('add', 'Retyped', 'Int16', 0);
    await writeAndRead('Retyped', 3);
    await server.call('remove', 'Retyped');
    await server.call('add', 'Retyped', 'Int32', 0);
    assert.equal(await writeAndRead('Retyped', 70000), 70000);
  });

  it('writes an array to a server that holds one and declares a scalar', async () => {
    await server.set('Array.UInt16', [1]);
    await server.misbehave({ claimScalars: true });
    await assertRoundTrips([['Array.UInt16', [2, 3]]], await connectClient(server.url));
  });

  it('uses the type dictionary of a server that has no DataTypeDefinition', async () => {
    await server.misbehave({ hiddenAttributes: ['DataTypeDefinition'] });
    await assertRoundTrips(STRUCTURES, await connectClient(server.url));
  });

  it('gives the id and the bytes of a structure that the server does not describe, and writes them back', async () => {
    await writeAndRead('Struct.Order', { Id: 1 });
    await server.misbehave({ hiddenAttributes: ['DataTypeDefinition'], hiddenNodes: ['ns=0;i=93'] });
    const blind = await connectClient(server.url);
    const [{ value }] = await blind.read(testTag('Struct.Order'));
    assert.deepEqual(value, { _typeId: 'ns=2;s=OrderBinary', _bytes: 'AAAAAAEAAAA=' });
    await writeAndRead('Struct.Order', { Id: 2 });
    assert.deepEqual(await writeAndRead('Struct.Order', value, blind), value);
    assert.equal((await server.get('Struct.Order')).id, 1);
  });

  it('decodes a structure by its new definition after a restart', async () => {
    const monitor = startMonitor(client, [testTag('Struct.Axis')]);
    assert.deepEqual((await monitor.waitForSample(() => true)).value, axis(0.1, '7'));
    await server.restart({ models: [{ structures: { revision: 2 } }, 'values'] });
    const { value } = await monitor.waitForSample((sample) => sample.value?.Label);
    assert.deepEqual(value, { ...axis(0.1, '7'), Label: 'X' });
  });

  describe('that a server encodes wrongly', () => {
    const NEIGHBOUR = testTag('Scalar.Int32');
    let relay;
    let forgedClient;
    const seen = ({ samples }, name) =>
      samples.filter((sample) => sample.name === name).map(({ value, statusCode }) => value ?? statusCode);

    beforeEach(async () => {
      await server.set('Scalar.Int32', 1);
      relay = await startRelay(server.port);
      forgedClient = await connectClient(`opc.tcp://127.0.0.1:${relay.port}`);
    });

    it('marks a matrix whose dimensions are wrong as bad, and keeps the values that came with it', async () => {
      const matrix = testTag('Matrix.Byte');
      await client.write({ nodeId: matrix, value: [[171, 205, 239]] });
      relay.forge('abcdef 02000000 01000000 03000000', 'abcdef 02000000 02000000 03000000');

      const [bad, good] = await forgedClient.read(matrix, NEIGHBOUR);
      assert.deepEqual([bad.value, bad.statusCode, good.value], [null, 'BadDecodingError', 1]);

      const monitor = startMonitor(forgedClient, [matrix, NEIGHBOUR]);
      await waitFor('both tags', () => monitor.samples.length >= 2);
      await client.write({ nodeId: matrix, value: [[7]] });
      await monitor.waitForSample(({ value }) => Array.isArray(value));
      assert.deepEqual(seen(monitor, matrix), ['BadDecodingError', [[7]]]);
      assert.deepEqual([seen(monitor, NEIGHBOUR), monitor.gaps], [[1], []]);
    });

    it('sets a tag aside while it cannot be decoded, counts the gap, and monitors the others', async () => {
      const text = testTag('Scalar.String');
      await server.set('Scalar.String', 'fine');
      relay.garble('garbled');
      const monitor = startMonitor(forgedClient, [text, NEIGHBOUR]);
      await waitFor('both tags', () => monitor.samples.length >= 2);

      await client.write({ nodeId: text, value: 'garbled' }, { nodeId: NEIGHBOUR, value: 2 });
      await monitor.waitForHealth(1, 2);
      await monitor.waitForSample(({ value }) => value === 2);
      assert.match(monitor.warnings[0].message, /1 of 2 tags cannot be monitored: .*Scalar.String.*BadDecodingError/);
      const reads = async () => (await server.stats()).requests.Read;
      const readsBefore = await reads();
      await waitFor('another try', async () => (await reads()) > readsBefore);

      await server.set('Scalar.String', 'mended');
      await monitor.waitForSample(({ value }) => value === 'mended');
      assert.deepEqual(seen(monitor, text), ['fine', 'BadDecodingError', 'mended']);
      assert.deepEqual(monitor.gaps, ['subscription_gap']);
    });
  });
});
