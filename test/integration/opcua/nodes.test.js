const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { startNodeRed } = require('../../rig/node-red');
const { startOpcuaServer, demoTag, testTag } = require('../../rig/opcua-server');
const { waitFor } = require('../../rig/wait');

const SPEED = testTag('Tangle.Cell.Speed');
const INSIDE = testTag('Inside');

describe('the OPC UA nodes that read', () => {
  let server;
  let red;

  before(async () => {
    [server, red] = await Promise.all([startOpcuaServer({ models: ['tangle', 'demo'] }), startNodeRed()]);
  });

  /** Wires nodes, each `[type, settings]`, in series. Gives a function that sends a message and waits for the result. */
  async function chain(...nodes) {
    await red.deploy([
      { id: 'plc', type: 'opcua-connection', endpoint: server.url, timeoutMs: 30_000 },
      ...nodes.map(([type, settings], n) => ({
        id: `n${n}`,
        type: `opcua-${type}`,
        connection: 'plc',
        wires: [[n + 1 < nodes.length ? `n${n + 1}` : 'out']],
        ...settings,
      })),
      { id: 'catch', type: 'catch', wires: [['out']] },
      { id: 'out', type: 'probe', wires: [] },
    ]);
    return async (msg) => {
      const count = red.messages('out').length;
      await red.inject('n0', msg);
      return (await red.waitForMessages('out', count + 1))[count];
    };
  }

  it('opcua-read gives one value with its status, type and times, and keeps the rest of the message', async () => {
    const msg = await (await chain(['read', { nodeId: SPEED }]))({ payload: Date.now(), topic: 'tick' });
    assert.deepEqual([msg.payload, msg.statusCode, msg.dataType, msg.topic], [1, 'Good', 'Int32', 'tick']);
    assert.ok(Date.parse(msg.sourceTimestamp) <= Date.parse(msg.serverTimestamp));
  });

  it("opcua-read lets a message's address beat its own, unless told not to", async () => {
    const read = await chain(['read', { nodeId: SPEED }]);
    for (const msg of [{ nodeId: INSIDE, topic: SPEED }, { topic: INSIDE, payload: SPEED }, { payload: INSIDE }]) {
      assert.equal((await read(msg)).payload, 7);
    }
    assert.equal((await read({ payload: { nodeId: INSIDE, value: 3 } })).payload, 1);
    assert.equal(
      (await (await chain(['read', { nodeId: SPEED, allowOverride: false }]))({ nodeId: INSIDE })).payload,
      1,
    );
  });

  it('opcua-read gives a list or a tree its own shape in one call, and an object its subtree', async () => {
    const read = await chain(['read', { registerNodes: true }]);
    const list = await read({ payload: [SPEED, testTag('Nothing'), 'nonsense', { nodeId: INSIDE }] });
    assert.deepEqual(list.payload, [1, null, null, 7]);
    assert.deepEqual(
      list.results.map(({ statusCode }) => statusCode),
      ['Good', 'BadNodeIdUnknown', 'BadNodeIdInvalid', 'Good'],
    );
    assert.deepEqual((await read({ payload: { a: SPEED, b: { c: [INSIDE] } } })).payload, { a: 1, b: { c: [7] } });
    assert.deepEqual((await read({ payload: '/Tangle/Cell' })).payload, { Speed: { _value: 1, Limit: 2 }, 'a.b': 3 });
    assert.ok((await server.stats()).requests.RegisterNodes > 0);
  });

  it('opcua-read reads other attributes, or all', async () => {
    const read = await chain(['read', { nodeId: SPEED, attributeId: 'BrowseName' }]);
    assert.equal((await read({})).payload, '2:Speed');
    const { payload } = await read({ attributeId: 'All' });
    assert.deepEqual(
      [payload.Value, payload.DataType, payload.DisplayName, payload.Executable],
      [1, 'i=6', 'Speed', undefined],
    );
  });

  it('opcua-read raises an error that says what is wrong with a message', async () => {
    const read = await chain(['read']);
    for (const [msg, error] of [
      [{ payload: 5 }, /OPCUA_ADDRESS_MISSING/],
      [{ topic: 'svr=2;i=1' }, /OPCUA_ADDRESS_INVALID.*another server/],
      [{ nodeId: testTag('Nothing') }, /OPCUA_READ_FAILED.*BadNodeIdUnknown/],
      [{ nodeId: SPEED, attributeId: 'Colour' }, /OPCUA_ATTRIBUTE_UNKNOWN/],
      [{ nodeId: SPEED, indexRange: '3:1' }, /BadIndexRangeInvalid/],
    ]) {
      assert.match((await read(msg)).error.message, error);
    }
  });

  it('opcua-items builds one list along a chain, or names one tag', async () => {
    const items = (...rows) => ['items', { items: rows }];
    const msg = await (
      await chain(items({ nodeId: SPEED, name: 's' }), items(INSIDE), ['read', { output: 'sample' }])
    )({});
    assert.deepEqual(
      msg.payload.map(({ name, value }) => `${name}=${value}`),
      ['s=1', `${INSIDE}=7`],
    );
    const one = await (await chain(['items', { items: [{ nodeId: SPEED, dataType: 'Int32' }], collect: false }]))({});
    assert.deepEqual([one.nodeId, one.dataType, one.items], [SPEED, 'Int32', undefined]);
  });

  it('opcua-browse starts at the root, and translates paths', async () => {
    const browse = await chain(['browse']);
    assert.deepEqual((await browse({ payload: Date.now() })).payload[0], {
      nodeId: 'i=85',
      browseName: 'Objects',
      displayName: 'Objects',
      nodeClass: 'Object',
      typeDefinition: 'i=61',
      path: 'Objects',
    });
    const { payload } = await browse({ action: 'translate', payload: ['/Tangle/Loop/Inside', '/Nowhere'] });
    assert.deepEqual(payload, ['ns=2;s=Inside', null]);
  });

  it('opcua-browse lists endpoints without a session', async () => {
    const list = await chain(['browse', { action: 'endpoints' }]);
    const [{ securityMode, auth, applicationUri }] = (await list({})).payload;
    assert.deepEqual([securityMode, auth, applicationUri], ['None', ['anonymous'], 'urn:plantbus:simulator']);
    assert.equal((await server.stats()).sessions, 0);
  });

  it('opcua-browse gives a tag list that a monitor reads, whose bad rows are reported by line', async () => {
    const { payload } = await (await chain(['browse', { nodeId: '/Tangle/Cell', recursive: true, format: 'csv' }]))({});
    fs.writeFileSync(
      path.join(red.userDir, 'tags.csv'),
      `${payload}ns=2;i=x,Broken\r\n"${testTag('Nothing')}",Gone\r\n`,
    );
    await chain(['monitor', { itemsFile: 'tags.csv', output: 'snapshot', publishingIntervalMs: 50 }]);
    await red.waitForStatus('n0', 'yellow', /^3 of 4 tags/);
    const values = { 'Tangle/Cell/Speed': 1, 'Tangle/Cell/a.b': 3, 'Tangle/Cell/Speed/Limit': 2 };
    await waitFor('a full snapshot', () => !assert.deepEqual(red.messages('out').at(-1).payload, values));
    await red.waitForLog(/OPCUA_TAG_LIST_INVALID.*Line 5/);
    await red.waitForLog(/OPCUA_TAGS_FAILED.*"Gone"/);
  });

  it('opcua-explore keeps twins, the children of variables and __proto__, and takes settings from a message', async () => {
    const explore = await chain(['explore', { nodeId: '/Tangle' }]);
    const tree = async (msg) => (await explore(msg)).payload;
    const bare = {
      Cell: { Speed: { _value: 1, Limit: 2 }, 'a.b': 3 },
      ['__proto__']: 4,
      Twin: 5,
      'Twin (ns=3;s=Tangle.Twin)': 6,
    };
    assert.deepEqual(await tree({}), { ...bare, Empty: {}, Loop: { Inside: 7 } });
    assert.deepEqual(await tree({ excludeEmpty: true, followOrganizes: 'false' }), bare);
    assert.deepEqual((await tree({ maxDepth: 1 })).Cell, {});
    assert.equal((await tree({ outputType: 'BrowsePath' })).Cell['a.b'], '/2:Tangle/2:Cell/2:a&.b');
    assert.equal((await tree({ outputType: 'AliasedBrowsePath' }))['Twin (ns=3;s=Tangle.Twin)'], '/ns2:Tangle/di:Twin');
    assert.equal((await tree({ outputType: 'StatusCode' })).Twin, 'Good');
    assert.equal((await tree({ outputType: 'DataValue' })).Twin.dataType, 'Int32');
    assert.match((await explore({ maxNodes: 3 })).error.message, /OPCUA_TOO_MANY_NODES/);
    assert.match((await explore({ outputType: 'Colour' })).error.message, /msg\.outputType must be one of/);
  });

  it('opcua-monitor subscribes a tree from opcua-explore, and shows what the server granted', async () => {
    const monitor = ['monitor', { publishingIntervalMs: 0, samplingIntervalMs: 250 }];
    const send = await chain(['explore', { nodeId: '/Tangle/Cell', outputType: 'NodeId' }], monitor);
    await send({ action: 'subscribe' });
    const messages = await red.waitForMessages('out', 3);
    assert.deepEqual(messages.map(({ topic, payload }) => `${topic}=${payload.value}`).sort(), [
      'Speed/Limit=2',
      'Speed=1',
      'a.b=3',
    ]);
    await red.waitForStatus('n1', 'green', /^3 of 3 tags, every [1-9]\d* ms, sampled at 250 ms$/);
    await red.inject('n0', { action: 'unsubscribe' });
    await red.waitForStatus('n1', 'grey', /no tags/);
  });

  it('opcua-monitor sends samples of the documented form, in batches', async () => {
    await chain(['monitor', { items: [{ nodeId: demoTag('Line1.Recipe'), name: 'Line/Recipe' }], output: 'batch' }]);
    const [{ payload }] = await red.waitForMessages('out');
    const { sourceTimestamp, serverTimestamp } = payload[0];
    assert.match(`${sourceTimestamp} ${serverTimestamp} `, /^(\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z ){2}$/);
    const identity = {
      name: 'Line/Recipe',
      nodeId: 'ns=4;s=Line1.Recipe',
      namespaceIndex: 4,
      identifier: 's=Line1.Recipe',
    };
    const reading = { value: 'Baguette', dataType: 'String', statusCode: 'Good', sourceTimestamp, serverTimestamp };
    assert.deepEqual(payload, [{ ...identity, ...reading, trigger: 'change', timestamp: sourceTimestamp }]);
  });
});
