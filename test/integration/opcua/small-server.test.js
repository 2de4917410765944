const assert = require('node:assert/strict');
const { connectClient, startMonitor } = require('../../rig/opcua-client');
const { startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { waitFor } = require('../../rig/wait');

const LIMITS = ['maxNodesPerRead', 'maxNodesPerWrite', 'maxNodesPerBrowse', 'maxMonitoredItemsPerCall'];
const LIMIT_NODES = [11705, 11707, 11710, 11711, 11714].map((id) => `ns=0;i=${id}`);
const tags = Array.from({ length: 250 }, (_, n) => testTag(`Many.Folder${Math.floor(n / 242)}.Tag${n}`));
const WHOLE = { maxDepth: 10, maxNodes: 1000 };

describe('a small OPC UA server', () => {
  let server;

  before(async () => {
    server = await startOpcuaServer({
      models: [{ many: { count: 250, perFolder: 242 } }, 'tangle'],
      transport: { receiveBufferSize: 8192, sendBufferSize: 32_768, maxMessageSize: 65_536, maxChunkCount: 8 },
      capabilities: { operationLimits: Object.fromEntries(LIMITS.map((name) => [name, 100])) },
    });
  });

  async function callsDuring(service, work) {
    const count = async () => (await server.stats()).requests[service] ?? 0;
    const before = await count();
    await work();
    return (await count()) - before;
  }

  async function writeReadAndMonitor(client, offset) {
    const written = await client.write(...tags.map((nodeId, n) => ({ nodeId, value: n + offset })));
    assert.deepEqual(new Set(written.map(({ statusCode }) => statusCode)), new Set(['Good']));
    const expected = tags.map((_, n) => n + offset);
    assert.deepEqual(
      (await client.read(...tags)).map(({ value }) => value),
      expected,
    );
    const monitor = startMonitor(client, tags);
    await waitFor('every first value', () => monitor.samples.length >= tags.length);
    assert.deepEqual(
      monitor.samples.map(({ value }) => value).sort((a, b) => a - b),
      expected,
    );
  }

  it('gets 250 tags in as few calls as its limit of 100 allows', async () => {
    const client = await connectClient(server.url);
    assert.equal(await callsDuring('Write', () => writeReadAndMonitor(client, 1000)), 3);
  });

  it('gets 250 tags when it advertises no limit and enforces 50', async () => {
    await server.misbehave({ maxOperations: 50, hiddenNodes: LIMIT_NODES });
    await writeReadAndMonitor(await connectClient(server.url), 2000);
  });

  it('works with one operation a call and no optional service', async () => {
    const unsupported = ['RegisterNodes', 'TranslateBrowsePathsToNodeIds', 'ModifySubscription', 'Republish'];
    await server.misbehave({ maxOperations: 1, unsupported, maxPublishRequests: 1, hiddenNodes: ['ns=0;i=2257'] });
    const client = await connectClient(server.url);
    const items = [{ nodeId: '/Tangle/Cell/Speed', attributeId: 'Value' }];
    assert.equal((await client.request('read', { items, registerNodes: true }))[0].value, 1);
    const monitor = startMonitor(client, ['/Many/Folder0/Tag1']);
    await monitor.waitForHealth(1);
    await server.set('Many.Folder0.Tag1', -1);
    await monitor.waitForSample(({ value }) => value === -1);
  });

  it('gets calls cut to its largest message, and a value that can never fit is refused', async () => {
    const client = await connectClient(server.url);
    const ids = ['Text1', 'Text2', 'Text3'];
    for (const id of ids) await server.call('add', id, 'String', '');
    const write = (...lengths) =>
      client.write(...lengths.map((n, at) => ({ nodeId: testTag(ids[at]), value: 'x'.repeat(n) })));
    assert.deepEqual(
      (await write(40_000, 40_001, 70_000)).map(({ statusCode }) => statusCode),
      ['Good', 'Good', 'BadTcpMessageTooLarge'],
    );
    assert.deepEqual(
      (await client.read(...ids.map(testTag))).map(({ value }) => value.length),
      [40_000, 40_001, 0],
    );
  });

  it('keeps to a lower limit in the settings, and paces its requests', async () => {
    const client = await connectClient(server.url, { maxNodesPerWrite: 2, requestDelayMs: 50 });
    const start = performance.now();
    const items = tags.slice(0, 10).map((nodeId) => ({ nodeId, value: 0 }));
    assert.equal(await callsDuring('Write', () => client.write(...items)), 5);
    assert.ok(performance.now() - start >= 4 * 50);
  });

  it('spreads items over subscriptions that hold 100 each, reports those beyond the last, and adds them once there is room', async () => {
    await server.misbehave({ maxItemsPerSubscription: 100, maxSubscriptions: 2 });
    const monitor = startMonitor(await connectClient(server.url), tags);
    await monitor.waitForHealth(200, 250);
    assert.match(monitor.warnings[0].message, /50 of 250 tags .*BadTooManyMonitoredItems.* and 40 more/);
    await server.misbehave({ maxSubscriptions: 2 });
    await monitor.waitForHealth(250);
  });

  it('keeps the tags that found room while it is too busy for a second subscription', async () => {
    const client = await connectClient(server.url);
    await startMonitor(client, [tags[0]]).waitForHealth(1);
    await server.misbehave({ maxItemsPerSubscription: 3, busy: { CreateSubscription: true } });
    const monitor = startMonitor(client, tags.slice(1, 5));
    await monitor.waitForHealth(2, 4);
    await server.misbehave({ maxItemsPerSubscription: 3 });
    await monitor.waitForHealth(4);
    assert.equal((await server.stats()).monitoredItems, 5);
  });

  it('has a node read by its own id once the registered one has died', async () => {
    const client = await connectClient(server.url);
    const items = [{ nodeId: '/Tangle/Cell/Speed', attributeId: 'Value' }];
    const read = async () => (await client.request('read', { items, registerNodes: true }))[0].statusCode;
    await server.misbehave({ hiddenNodes: ['ns=9999;i=1'] });
    assert.deepEqual([await read(), await read()], ['BadNodeIdUnknown', 'Good']);
  });

  it('is reached by an IPv6 address', async () => {
    const client = await connectClient(`opc.tcp://[::ffff:127.0.0.1]:${server.port}`);
    assert.equal((await client.read('/Tangle/Cell/Speed'))[0].value, 1);
  });

  it('lets monitors with other intervals share its only subscription', async () => {
    await server.misbehave({ maxSubscriptions: 1 });
    const client = await connectClient(server.url);
    const monitors = [50, 50, 200].map((ms, n) => startMonitor(client, [tags[n]], { publishingIntervalMs: ms }));
    for (const monitor of monitors) await monitor.waitForSample(() => true);
    assert.equal((await server.stats()).subscriptions, 1);
  });

  it('gives all 242 children once, at 100 a page with one continuation point, to several browses at a time', async () => {
    await server.misbehave({ pageSize: 100, maxContinuationPoints: 1 });
    const client = await connectClient(server.url);
    const browses = [1, 2, 3].map(() => client.request('browse', { ...WHOLE, nodeId: testTag('Many.Folder0') }));
    for (const found of await Promise.all(browses)) {
      assert.deepEqual(
        found.map(({ path }) => path).sort(),
        tags
          .slice(0, 242)
          .map((_, n) => `Many/Folder0/Tag${n}`)
          .sort(),
      );
    }
  });

  it('finishes folders that get no continuation point because a sibling has it', async () => {
    await server.misbehave({ pageSize: 5, maxContinuationPoints: 1 });
    const client = await connectClient(server.url);
    assert.equal((await client.request('browse', { ...WHOLE, nodeId: testTag('Many') })).length, 252);
  });

  it('gets its continuation point back from a browse that finds too many nodes', async () => {
    await server.misbehave({ pageSize: 10 });
    const client = await connectClient(server.url);
    const browsing = client.request('browse', { nodeId: testTag('Many.Folder0'), maxDepth: 1, maxNodes: 15 });
    await assert.rejects(browsing, { code: 'OPCUA_TOO_MANY_NODES' });
    assert.equal((await server.stats()).continuationPoints, 0);
  });

  it('is browsed through a reference cycle with each node once', async () => {
    const client = await connectClient(server.url);
    const found = await client.request('browse', { ...WHOLE, nodeId: testTag('Tangle') });
    const paths = [
      'Cell',
      'Cell/Speed',
      'Cell/Speed/Limit',
      'Cell/a.b',
      'Empty',
      'Loop',
      'Loop/Inside',
      'Twin',
      'Twin',
      '__proto__',
    ];
    assert.deepEqual(
      found.map(({ path }) => path).sort(),
      paths.map((path) => `Tangle/${path}`),
    );
  });

  it('has each form of path followed, and says why one leads nowhere', async () => {
    const client = await connectClient(server.url);
    const outcomes = {
      '/2:Tangle/2:Cell/2:Speed': 1,
      '/Tangle.Cell.Speed.Limit': 2,
      '/ns2:Tangle/Cell.a.b': 3,
      '/Tangle/2:Twin': 5,
      '/Tangle/di:Twin': 6,
      '/ua:Server/ServerStatus.State': 0,
      'NS2|String|Inside': 7,
      '/Tangle/Twin': 'BadTooManyMatches',
      '/Tangle/3:Cell': 'BadNoMatch',
      'nsu=urn:nowhere;i=1': 'BadNodeIdUnknown',
    };
    const results = await client.read(...Object.keys(outcomes));
    assert.deepEqual(
      results.map(({ value, statusCode }) => value ?? statusCode),
      Object.values(outcomes),
    );
  });
});
