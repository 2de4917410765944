const assert = require('node:assert/strict');
const { range } = require('../../rig/nats-flows');
const { startNodeRed } = require('../../rig/node-red');
const { deployOpcuaNode } = require('../../rig/opcua-node-flow');
const { demoTag, startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { startRelay } = require('../../rig/relay');
const { waitFor } = require('../../rig/wait');

const T0 = Date.UTC(2024, 2, 1);
const HOUR = 3_600_000;
const FIRST_HOUR = { startTime: T0, endTime: T0 + HOUR };
const valuesOf = (samples) => samples.map(({ value }) => value);

describe('opcua-history', () => {
  let server;
  let red;
  const deploy = async (settings, { endpoint = server.url, ...options } = {}) =>
    (await deployOpcuaNode(red, endpoint, { type: 'opcua-history', ...settings }, options)).ask;
  const stats = () => server.call('historyStats');

  before(async () => {
    [server, red] = await Promise.all([startOpcuaServer({ models: ['demo', 'historian'] }), startNodeRed()]);
    // Seven values share each time, so both page edges fall within one.
    await server.call(
      'store',
      'Log.Sevens',
      range(2500).map((n) => [T0 + 1000 * Math.floor(n / 7), n]),
    );
    await server.call(
      'store',
      'Log.Twins',
      range(300).map((n) => [T0 + 1000 * Math.floor(n / 7), n % 2]),
    );
    await server.call('storeSeries', 'Log.Minutes', T0 - HOUR, 300, 60_000);
  });
  beforeEach(() => server.call('historyQuirks', {}));

  it('fails, and does not pass for empty, if a value cannot be decoded', async () => {
    await server.call(
      'store',
      'Log.Notes',
      [
        [T0, 'fine'],
        [T0 + 1, 'garbled'],
      ],
      'String',
    );
    const relay = await startRelay(server.port);
    relay.garble('garbled');
    const ask = await deploy({}, { endpoint: `opc.tcp://127.0.0.1:${relay.port}` });
    const { error } = await ask({ ...FIRST_HOUR, nodeId: testTag('Log.Notes') });
    assert.match(error.message, /OPCUA_HISTORY_FAILED: .*Log.Notes.*BadDecodingError/);
  });

  describe('gives 2,500 values with equal timestamps across the edges of pages once each', () => {
    let ask;

    before(async () => {
      ask = await deploy({ maxIntervalMs: 200_000 });
    });

    for (const [kind, quirks] of Object.entries({
      'that keeps to the standard': {},
      'whose points are only times': { timePoints: true, pageSize: 60 },
      'with one point for all pages, and empty pages between': { reusePoint: true, emptyPages: 3, pageSize: 100 },
      'that forgets every second point': { expireEvery: 2, pageSize: 60 },
      'that has no points, and cuts a result off': { noPoints: true, pageSize: 64 },
      'that has no point to spare at first': { statuses: ['BadNoContinuationPoints'] },
      'that counts the end of a range in, and adds bounds': { closedRange: true, bounds: true },
      'that has small messages and no server timestamps': { maxValues: 200, sourceOnly: true },
    })) {
      it(`from a server ${kind}`, async () => {
        await server.call('historyQuirks', quirks);
        assert.deepEqual(valuesOf((await ask({ ...FIRST_HOUR, nodeId: testTag('Log.Sevens') })).payload), range(2500));
        const twins = await ask({ ...FIRST_HOUR, nodeId: testTag('Log.Twins') });
        assert.deepEqual(
          valuesOf(twins.payload),
          range(300).map((n) => n % 2),
        );
        assert.equal((await stats()).openPoints, 0);
      });
    }

    it('in one slice with pages of 1,000', async () => {
      const { payload } = await (await deploy({ nodeId: testTag('Log.Sevens') }))(FIRST_HOUR);
      assert.deepEqual(valuesOf(payload), range(2500));
    });
  });

  it('cuts a range into slices with a delay between them, and leaves its end out', async () => {
    const ask = await deploy({
      items: [{ nodeId: testTag('Log.Minutes'), name: 'Minutes' }],
      maxIntervalMs: '40m',
      readDelayMs: 100,
    });
    await server.call('historyQuirks', { closedRange: true });
    const { payload, results } = await ask({ startTime: '2024-03-01T01:00+01:00', endTime: new Date(T0 + 2 * HOUR) });
    assert.deepEqual(valuesOf(payload), range(120, 60));
    const timestamp = '2024-03-01T00:00:00.000Z';
    const [{ nodeId, namespaceIndex }] = payload;
    assert.deepEqual(payload[0], {
      ...{ name: 'Minutes', nodeId, namespaceIndex, identifier: 's=Log.Minutes', value: 60, dataType: 'Double' },
      ...{ statusCode: 'Good', trigger: 'history', timestamp, sourceTimestamp: timestamp, serverTimestamp: null },
    });
    assert.deepEqual(results, [{ name: 'Minutes', nodeId, statusCode: 'Good', count: 120 }]);
    const { reads } = await stats();
    assert.deepEqual(
      reads.map(({ from }) => (from - T0) / 60_000),
      [0, 40, 80],
    );
    assert.ok(reads[2].at - reads[0].at >= 190);
  });

  it("looks back from the server's time, in node-opcua's own historian", async () => {
    const ask = await deploy({ nodeId: demoTag('Line1.Counter'), lookbackMs: '10m', pageSize: 2 });
    const values = valuesOf((await ask({ payload: Date.now() })).payload);
    assert.ok(values.length > 4);
    assert.deepEqual(values, range(values.length));
  });

  it('stops, and releases its point, when the server makes no progress or the list is too long', async () => {
    const ask = await deploy({ nodeId: testTag('Log.Sevens'), maxSamples: 1500 });
    assert.equal((await ask(FIRST_HOUR)).error.code, 'OPCUA_HISTORY_TOO_LARGE');
    assert.equal((await stats()).openPoints, 0);
    for (const quirks of [{ emptyPages: Infinity }, { timePoints: true, pageSize: 5 }]) {
      await server.call('historyQuirks', quirks);
      assert.equal((await ask(FIRST_HOUR)).error.code, 'OPCUA_HISTORY_STALLED');
      assert.equal((await stats()).openPoints, 0);
    }
  });

  it('releases its point when it is closed in the middle of a read', async () => {
    const relay = await startRelay(server.port);
    await deploy(
      { nodeId: testTag('Log.Sevens'), output: 'pages', pageSize: 10 },
      { endpoint: `opc.tcp://127.0.0.1:${relay.port}` },
    );
    relay.delay(20);
    await red.inject('node', FIRST_HOUR);
    await red.waitForMessages('out');
    await red.deploy([]);
    const { reads, openPoints } = await stats();
    assert.deepEqual([reads.length < 250, openPoints], [true, 0]);
  });

  it('reads the good tags of a list, and explains bad input', async () => {
    const ask = await deploy({});
    const bad = [demoTag('Line1.Recipe'), '/Nowhere'];
    const { payload, results, statusCode } = await ask({ ...FIRST_HOUR, payload: [...bad, testTag('Log.Minutes')] });
    assert.deepEqual([payload.length, results.map(({ count }) => count)], [60, [0, 0, 60]]);
    assert.match(`${statusCode} ${results[1].statusCode}`, /^Bad\w+ BadNoMatch$/);
    const nodeId = testTag('Log.Minutes');
    for (const [msg, reason] of [
      [{ payload: bad }, /Have the server keep a history/],
      [{}, /No node is named/],
      [{ nodeId, startTime: '2024-03-01 08:00' }, /msg\.startTime is not a time/],
      [{ nodeId, endTime: '2024-02-30T00:00Z' }, /msg\.endTime is not a time/],
      [{ nodeId, startTime: T0 + 1, endTime: T0 }, /Swap them/],
      [{ nodeId, aggregate: 'Median' }, /msg\.aggregate must be one of/],
      [{ nodeId, startTime: 0 }, /more than 100000 requests/],
    ]) {
      assert.match((await ask(msg)).error.message, reason);
    }
  });

  it('works out the aggregates that a server lacks, with the results of one that has them', async () => {
    const rows = range(36).map((n) => [T0 + n * 10_000, (n * 7) % 11]);
    await server.call('store', 'Log.Plain', rows);
    await server.call('storeNatively', 'Log.Native', rows);
    const ask = await deploy({ resampleMs: '1m', maxIntervalMs: 150_000 });
    const read = async (tag, aggregate) => {
      const { payload } = await ask({ nodeId: testTag(tag), aggregate, startTime: T0, endTime: T0 + 360_000 });
      return payload.map(({ value, timestamp }) => [value, timestamp]);
    };
    const native = [];
    for (const aggregate of ['Average', 'Minimum', 'Maximum', 'Count'])
      native.push(await read('Log.Native', aggregate));
    assert.deepEqual(red.logLines(/OPCUA_AGGREGATE_LOCAL/), []);
    assert.deepEqual(
      native.map((each) => [each.length, each[0][0]]),
      [28 / 6, 0, 10, 6].map((first) => [6, first]),
    );
    for (const aggregate of ['Average', 'Minimum', 'Maximum', 'Count'])
      assert.deepEqual(await read('Log.Plain', aggregate), native.shift());
    await red.waitForLog(/OPCUA_AGGREGATE_LOCAL/);
  });

  it('leaves bad values out of an aggregate, marks empty intervals, and refuses text', async () => {
    await server.call('store', 'Log.Holes', [
      [T0, 2],
      [T0 + 1, 99, 'BadSensorFailure'],
      [T0 + 2, 4],
      [T0 + 120_000, 5],
    ]);
    await server.call('store', 'Log.Text', [[T0, 'a']], 'String');
    const ask = await deploy({ aggregate: 'Average' });
    const { payload } = await ask({ nodeId: testTag('Log.Holes'), startTime: T0, endTime: T0 + 150_000 });
    assert.deepEqual(
      payload.map(({ value, statusCode }) => [value, statusCode]),
      [
        [3, 'UncertainDataSubNormal'],
        [null, 'BadNoData'],
        [5, 'Good'],
      ],
    );
    assert.match((await ask({ ...FIRST_HOUR, nodeId: testTag('Log.Text') })).error.message, /Use Raw or Count/);
  });

  it('sends pages that a Join node puts together, through a lost link', async () => {
    const relay = await startRelay(server.port);
    const more = [
      { id: 'join', type: 'join', mode: 'auto', wires: [['joined']] },
      { id: 'joined', type: 'probe', wires: [] },
    ];
    const settings = { nodeId: testTag('Log.Sevens'), output: 'pages', pageSize: 100, wires: [['out', 'join']] };
    const retry = { attempts: 3, initialDelayMs: 10 };
    const ask = await deploy({ ...settings, retry }, { endpoint: `opc.tcp://127.0.0.1:${relay.port}`, more });
    relay.delay(20);
    const reading = ask({ ...FIRST_HOUR, complete: true });
    await red.waitForMessages('out', 2);
    relay.cut();
    relay.restore();
    await reading;
    assert.deepEqual(valuesOf((await red.waitForMessages('joined'))[0].payload), range(2500));
    const pages = red.messages('out');
    assert.deepEqual(
      pages.map(({ parts }) => parts.index),
      range(pages.length),
    );
    assert.deepEqual(
      pages.filter(({ complete }) => complete),
      [pages.at(-1)],
    );
    const { length } = pages;
    await ask({ startTime: T0 - HOUR, endTime: T0 });
    const { payload, complete, parts } = (await red.waitForMessages('out', length + 1))[length];
    assert.deepEqual([payload, complete, parts.count], [[], true, 1]);
  });

  it('streams a day at one value a second with flat memory', async () => {
    await server.call('storeSeries', 'Log.Day', T0, 86_400, 1000);
    const func = `
      let next = context.get('next') ?? 0;
      for (const { value } of msg.payload) if (value === next) next++; else throw new Error('out of order at ' + next);
      context.set('next', next);
      return { payload: next };`;
    const more = [{ id: 'tally', type: 'function', func, wires: [['out']] }];
    await deploy({ nodeId: testTag('Log.Day'), output: 'pages', readDelayMs: 30, wires: [['tally']] }, { more });
    await red.inject('node', { startTime: T0, endTime: T0 + 24 * HOUR });
    const heaps = [];
    for (const count of [7200, 43_200, 72_000, 86_400]) {
      await waitFor(`${count} samples`, () => red.messages('out').at(-1)?.payload >= count);
      heaps.push((await red.usage()).memory.heapUsed / 2 ** 20);
    }
    assert.deepEqual([red.messages('out').at(-1).payload, red.messages('errors')], [86_400, []]);
    // The day's samples, if they were kept, would take about 15 MB.
    assert.ok(Math.max(...heaps) - heaps[0] < 5, `the heap was ${heaps} MB`);
  });
});
