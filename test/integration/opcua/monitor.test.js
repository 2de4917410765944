const assert = require('node:assert/strict');
const { connectClient, startMonitor } = require('../../rig/opcua-client');
const { startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { waitFor } = require('../../rig/wait');

const valuesOf = ({ samples }) => samples.map(({ value }) => value);
const namesOf = ({ samples }) => samples.map(({ name }) => name).sort();

describe('an OPC UA monitor', () => {
  let server;
  let client;

  before(async () => {
    server = await startOpcuaServer({ models: ['values', 'tangle', { many: { count: 20, perFolder: 10 } }] });
    client = await connectClient(server.url);
  });

  async function started(items, settings, count = items.length) {
    const monitor = startMonitor(client, items, settings);
    await monitor.waitForHealth(count);
    await waitFor('first values', () => monitor.samples.length >= count);
    return monitor;
  }

  it('gives a sample for each change of status at one value', async () => {
    await server.set('Scalar.Int32', 5);
    const monitor = await started([testTag('Scalar.Int32')]);
    await server.set('Scalar.Int32', null, 'BadSensorFailure');
    await server.set('Scalar.Int32', 5, 'UncertainSubNormal');
    await server.set('Scalar.Int32', 5);
    await waitFor('four samples', () => monitor.samples.length >= 4);
    assert.deepEqual(
      monitor.samples.map(({ value, statusCode }) => `${value} ${statusCode}`),
      ['5 Good', 'null BadSensorFailure', '5 UncertainSubNormal', '5 Good'],
    );
  });

  it('picks up a tag that appears late, in a new namespace, and keeps reporting one that never does', async () => {
    const monitor = startMonitor(client, [
      'nsu=urn:late;s=Late',
      '/Late2',
      testTag('Never'),
      testTag('Scalar.ReadOnly'),
    ]);
    await monitor.waitForHealth(1, 4);
    const tries = async () => (await server.stats()).requests.CreateMonitoredItems;
    const first = await tries();
    await waitFor('a further try', async () => (await tries()) > first);
    await server.call('add', 'Late', 'Int16', 11, { uri: 'urn:late' });
    await server.call('add', 'Late2', 'Int16', 12);
    await monitor.waitForHealth(3, 4);
    await waitFor('their values', () => monitor.samples.length >= 3);
    assert.deepEqual(new Set(valuesOf(monitor)), new Set([7, 11, 12]));
    assert.match(monitor.warnings.at(-1).message, /^1 of 4 tags cannot be monitored: ".*Never" \(BadNodeIdUnknown\)/);
  });

  it('takes up a tag again that was removed and comes back', async () => {
    await server.call('add', 'Fleeting', 'Int16', 1);
    const monitor = await started([testTag('Fleeting')]);
    await server.call('remove', 'Fleeting');
    await monitor.waitForSample(({ statusCode }) => statusCode.startsWith('BadNodeId'));
    await server.call('add', 'Fleeting', 'Int16', 2);
    await monitor.waitForSample(({ value }) => value === 2);
    assert.equal((await server.stats()).monitoredItems, 1);
  });

  it('finds variables by NodeId or path under Objects, without the Server object, and without doubling a listed one', async () => {
    const items = [{ nodeId: '/Many/Folder0/Tag1', name: 'listed' }];
    const include = ['Many/*/Tag1*', 'ns=2;s=Many.Folder0.Tag?', '*Status*'];
    const monitor = await started(items, { include, exclude: ['*Tag?3', '*Tag1?', '*StatusCode', '*/Tag0'] }, 9);
    assert.deepEqual(namesOf(monitor), [...[2, 3, 4, 5, 6, 7, 8, 9].map((n) => `Many/Folder0/Tag${n}`), 'listed']);
  });

  it('names browsed tags by their path from Objects, and tells twins apart', async () => {
    const monitor = await started([], { roots: [testTag('Tangle.Cell'), '/Tangle'], include: ['*Speed*', '*Twin'] }, 4);
    const names = ['Cell/Speed', 'Cell/Speed/Limit', 'Twin', 'Twin (ns=3;s=Tangle.Twin)'];
    assert.deepEqual(
      namesOf(monitor),
      names.map((name) => `Tangle/${name}`),
    );
  });

  it('does not browse for a plain list', async () => {
    const before = (await server.stats()).requests.Browse;
    await started([testTag('Scalar.ReadOnly')]);
    assert.equal((await server.stats()).requests.Browse, before);
  });

  it('sends every value in a scan, takes up new tags and reports removed ones', async () => {
    await server.call('add', 'Scanned.Stays', 'Int16', 1);
    await server.call('add', 'Scanned.Goes', 'Int16', 2);
    const monitor = await started([], { roots: ['/Scanned'], scanIntervalMs: 300 }, 2);
    await monitor.waitForSample(({ trigger, value }) => trigger === 'scan' && value === 1);
    await server.call('add', 'Scanned.New', 'Int16', 3);
    await server.call('remove', 'Scanned.Goes');
    await monitor.waitForSample(({ trigger, value }) => trigger === 'scan' && value === 3);
    const removed = await monitor.waitForSample((s) => s.trigger === 'scan' && s.statusCode === 'BadNodeIdUnknown');
    assert.deepEqual([removed.name, removed.value], ['Scanned/Goes', null]);
    await waitFor('two items', async () => (await server.stats()).monitoredItems === 2);
  });

  it('still sends a change that a scan has seen first', async () => {
    await server.set('Scalar.Int16', 1);
    const monitor = await started([testTag('Scalar.Int16')], { publishingIntervalMs: 400, scanIntervalMs: 50 });
    await monitor.waitForSample(({ trigger }) => trigger === 'change');
    await server.set('Scalar.Int16', 2);
    await monitor.waitForSample(({ trigger, value }) => trigger === 'change' && value === 2);
  });

  it('keeps its tags and their names when the server is too busy for a scan', async () => {
    const monitor = await started([], { roots: [testTag('Many.Folder0')], scanIntervalMs: 50 }, 10);
    const names = new Set(namesOf(monitor));
    for (const busy of [{ Read: true }, { Browse: 'Inverse' }]) {
      const calls = async () => (await server.stats()).requests.Read;
      await server.misbehave({ busy });
      const before = await calls();
      await waitFor('several scans', async () => (await calls()) > before + 6);
    }
    await server.misbehave({});
    await server.set('Many.Folder0.Tag5', -5);
    await monitor.waitForSample(({ trigger, value }) => trigger === 'change' && value === -5);
    assert.deepEqual(new Set(namesOf(monitor)), names);
    assert.deepEqual(new Set(monitor.samples.map(({ statusCode }) => statusCode)), new Set(['Good']));
  });

  for (const [where, quirks, warnings] of [
    ['the server', {}, []],
    ['a monitor whose server refuses it', { refuseFilters: true }, ['OPCUA_DEADBAND_LOCAL']],
  ]) {
    for (const deadband of [
      { deadbandType: 'absolute', deadband: 10 },
      { deadbandType: 'percent', deadband: 5 },
    ]) {
      it(`has an ${deadband.deadbandType} deadband applied by ${where}`.replace('an p', 'a p'), async () => {
        await server.misbehave(quirks);
        await server.set('Tank.Level', 0);
        const monitor = await started([{ nodeId: testTag('Tank.Level'), ...deadband }]);
        for (const level of [4, 9, 11, 20, 100]) await server.set('Tank.Level', level);
        await monitor.waitForSample(({ value }) => value === 100);
        assert.deepEqual(valuesOf(monitor), [0, 11, 100]);
        assert.deepEqual(
          monitor.warnings.map(({ code }) => code),
          warnings,
        );
      });
    }
  }

  it('says so when a percent deadband has no range to work on', async () => {
    const monitor = await started([testTag('Scalar.ReadOnly')], { deadbandType: 'percent', deadband: 5 });
    assert.equal(monitor.warnings[0].code, 'OPCUA_DEADBAND_IGNORED');
  });

  it('subscribes and unsubscribes by any spelling, and repeating either changes nothing', async () => {
    const monitor = await started([], { roots: ['/Many/Folder1'] }, 10);
    const extra = [
      { nodeId: testTag('Scalar.ReadOnly') },
      { nodeId: '/Scalar/ReadOnly' },
      { nodeId: '/Many/Folder1/Tag10' },
    ];
    monitor.subscribe(extra);
    await monitor.waitForSample(({ value }) => value === 7);
    monitor.subscribe(extra);
    for (const spelling of ['ns=2;s=Many.Folder1.Tag11', 'NS2|String|Many.Folder1.Tag11', '/Many/Folder1/Tag12']) {
      monitor.unsubscribe([{ nodeId: spelling }]);
    }
    await monitor.waitForHealth(9);
    await server.set('Many.Folder1.Tag11', -1);
    await server.set('Many.Folder1.Tag13', -2);
    await monitor.waitForSample(({ value }) => value === -2);
    assert.equal(monitor.samples.length, 12);
    assert.equal((await server.stats()).monitoredItems, 9);
  });

  it('takes the new settings of a tag that is unsubscribed and subscribed again', async () => {
    const monitor = startMonitor(client, []);
    const nodeId = testTag('Scalar.ReadOnly');
    for (const samplingIntervalMs of [500, 100]) {
      monitor.subscribe([{ nodeId, samplingIntervalMs }]);
      await monitor.waitForHealth(1);
      assert.equal(monitor.health.granted.samplingIntervalMs, samplingIntervalMs);
      monitor.unsubscribe([{ nodeId }]);
      await monitor.waitForHealth(0);
    }
  });

  it('leaves no subscription behind', async () => {
    await (await started([testTag('Scalar.ReadOnly')])).close();
    assert.equal((await server.stats()).subscriptions, 0);
  });
});
