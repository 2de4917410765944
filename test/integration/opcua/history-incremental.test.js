const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { range } = require('../../rig/nats-flows');
const { startNodeRed } = require('../../rig/node-red');
const { deployOpcuaNode } = require('../../rig/opcua-node-flow');
const { startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { waitFor } = require('../../rig/wait');

const T0 = Date.UTC(2024, 2, 1);

describe('opcua-history, incremental', () => {
  let server;
  let red;
  let file;
  let tag;
  let tags = 0;
  const store = (...rows) =>
    server.call(
      'store',
      tag,
      rows.map(([second, value]) => [T0 + second * 1000, value]),
    );

  /** Gives a function that reads up to a second after T0, and gives the values or the error's code. */
  async function deploy(settings) {
    const { ask } = await deployOpcuaNode(red, server.url, {
      type: 'opcua-history',
      nodeId: testTag(tag),
      incremental: true,
      ...settings,
    });
    return async (second, more) => {
      const { payload, error } = await ask({ startTime: T0, endTime: T0 + second * 1000, ...more });
      return error?.code ?? payload.map(({ value }) => value);
    };
  }

  before(async () => {
    [server, red] = await Promise.all([startOpcuaServer({ models: ['historian'] }), startNodeRed()]);
    file = path.join(red.userDir, 'plantbus', 'positions', 'node.json');
  });
  beforeEach(async () => {
    tag = `Log.Tag${++tags}`;
    await server.call('historyQuirks', {});
  });

  it('takes up late values and twins within the overlap, which is applied once, and repeats none', async () => {
    const read = await deploy({ overlapMs: '10s', maxIntervalMs: '15s' });
    await store([1, 1], [25, 2], [25, 2], [29, 3]);
    assert.deepEqual(await read(30), [1, 2, 2, 3]);
    await store([5, -1], [22, 4], [25, 2], [30, 5], [59, 6]);
    await server.call('historyQuirks', {});
    assert.deepEqual(await read(60), [4, 2, 5, 6]);
    assert.deepEqual(
      (await server.call('historyStats')).reads.map(({ from }) => (from - T0) / 1000),
      [20, 35, 50],
    );
    assert.deepEqual(await Promise.all([read(60), read(40), read(61)]), [[], [], []]);
    assert.deepEqual(await read(23, { reset: true }), [1, -1, 4]);
  });

  it('repeats nothing after a deploy, even with a longer overlap', async () => {
    await store([1, 1], [29, 2], [31, 3]);
    assert.deepEqual(await (await deploy())(30), [1, 2]);
    assert.deepEqual(await (await deploy({ overlapMs: '1h' }))(40), [3]);
  });

  it('keeps a reset through a deploy, even if its own read has failed', async () => {
    await store([1, 1]);
    assert.deepEqual(await (await deploy())(30), [1]);
    const read = await deploy();
    await server.call('historyQuirks', { statuses: ['BadOutOfMemory'] });
    assert.equal(await read(30, { reset: true }), 'OPCUA_HISTORY_FAILED');
    assert.deepEqual(await (await deploy())(30), [1]);
  });

  it('catches up over several inputs with more than one list may hold', async () => {
    const items = [tag, `${tag}b`];
    for (const each of items) await server.call('storeSeries', each, T0, 13, 1000);
    const read = await deploy({ nodeId: '', items: items.map(testTag), maxSamples: 11, pageSize: 5 });
    const lists = [await read(20), await read(20), await read(20)];
    assert.deepEqual(lists.flat(), [...range(13), ...range(13)]);
    const outputs = await red.waitForMessages('out', 3);
    assert.deepEqual(
      outputs.map(({ statusCode, results }) => [statusCode, ...results.map((result) => result.statusCode)].join()),
      ['GoodMoreData,GoodMoreData,GoodMoreData', 'GoodMoreData,Good,GoodMoreData', 'Good,Good,Good'],
    );
    assert.deepEqual(
      outputs.map(({ results }) => results[0].count + results[1].count),
      lists.map(({ length }) => length),
    );
  });

  it('keeps its place when a read fails: a list starts again, and pages go on', async () => {
    await server.call('storeSeries', tag, T0, 40, 1000);
    const failMidway = () => server.call('historyQuirks', { statuses: [undefined, undefined, 'BadOutOfMemory'] });
    let read = await deploy({ pageSize: 5 });
    await failMidway();
    assert.equal(await read(20), 'OPCUA_HISTORY_FAILED');
    assert.deepEqual(await read(20), range(20));

    read = await deploy({ pageSize: 5, output: 'pages', overlapMs: 0 });
    await failMidway();
    assert.equal(await read(40), 'OPCUA_HISTORY_FAILED');
    await read(40);
    await waitFor('the last page', () => red.messages('out').at(-1).complete);
    assert.deepEqual(
      red.messages('out').flatMap(({ payload }) => payload.map(({ value }) => value)),
      range(20, 20),
    );
  });

  it('gives each interval of an aggregate once, when it is whole', async () => {
    await server.call('storeSeries', tag, T0, 40, 1000);
    const read = await deploy({ aggregate: 'Maximum', resampleMs: '10s' });
    assert.deepEqual([await read(25), await read(29), await read(40)], [[9, 19], [], [29, 39]]);
  });

  it('goes on from the saved position after a kill, so what was sent and not yet saved comes again', async () => {
    await store([1, 1], [35, 2], [45, 3]);
    let read = await deploy();
    await read(30);
    await waitFor('the position on disk', () => fs.readFileSync(file, 'utf8').includes(tag));
    assert.equal(JSON.parse(fs.readFileSync(file, 'utf8')).version, 1);
    // With this in the way, no later position reaches the disk before the kill.
    fs.mkdirSync(`${file}.tmp`);
    assert.deepEqual(await read(40), [2]);
    await red.waitForLog(/OPCUA_POSITION_UNWRITABLE/);
    await red.kill();
    fs.rmdirSync(`${file}.tmp`);
    fs.writeFileSync(`${file}.tmp`, '{"version":1,"posi');
    await red.start();
    read = await deploy();
    assert.deepEqual(await read(50), [2, 3]);
  });

  it("warns of a damaged position, and refuses a newer release's and one in the future", async () => {
    await store([1, 1]);
    const withFile = async (content) => {
      await red.deploy([]);
      fs.writeFileSync(file, content);
      return (await deploy())(30);
    };
    assert.deepEqual(await withFile('\0\0\0'), [1]);
    await red.waitForLog(/OPCUA_POSITION_DAMAGED/);
    const key = JSON.stringify([testTag(tag), '', 'Raw', 0]);
    const positions = { [key]: { end: Date.now() + 3_600_000, floor: 0, seen: [] } };
    assert.equal(await withFile(JSON.stringify({ version: 1, positions })), 'OPCUA_POSITION_AHEAD');
    assert.equal(await withFile('{"version":2}'), 'OPCUA_POSITION_UNREADABLE');
    await red.deploy([]);
    assert.equal(fs.readFileSync(file, 'utf8'), '{"version":2}');
  });
});
