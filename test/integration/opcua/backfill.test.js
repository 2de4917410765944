const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { Backfill, MAX_HELD } = require('../../../dist/lib/opcua/backfill/backfill');
const { onCleanup, tempDir } = require('../../rig/cleanup');
const { connectionNode, natsNode, range } = require('../../rig/nats-flows');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { connectClient } = require('../../rig/opcua-client');
const { deployOpcuaNode } = require('../../rig/opcua-node-flow');
const { demoTag, startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { startRelay } = require('../../rig/relay');
const { waitFor } = require('../../rig/wait');

const MONITOR = {
  type: 'opcua-monitor',
  backfill: true,
  publishingIntervalMs: 50,
  samplingIntervalMs: 0,
  queueSize: 1000,
};
const T0 = Date.UTC(2024, 2, 1);
const DAY = 86_400_000;

describe("a monitor's backfill", () => {
  let server;
  let red;
  let relay;
  let tag;
  let tags = 0;
  const deploy = (settings, options) =>
    deployOpcuaNode(
      red,
      `opc.tcp://127.0.0.1:${relay.port}`,
      { ...MONITOR, items: [testTag(tag)], ...settings },
      options,
    );
  const samples = () => red.messages('out').flatMap(({ payload }) => payload);
  const sent = () => samples().flatMap(({ trigger, value }) => (trigger === 'stale' ? [] : `${trigger[0]}${value}`));
  const arrival = (value) => waitFor(`the value ${value}`, () => samples().some((sample) => sample.value === value));
  /** Each row is the milliseconds after T0, and the value. */
  const record = (...rows) =>
    server.call(
      'record',
      tag,
      rows.map(([ms, value]) => [T0 + ms, value]),
    );

  async function outage(meanwhile) {
    relay.cut();
    await red.waitForStatus('node', 'red');
    await server.call('dropSessions');
    await meanwhile();
    relay.restore();
  }

  before(async () => {
    [server, red] = await Promise.all([startOpcuaServer({ models: ['demo', 'historian'] }), startNodeRed()]);
  });
  beforeEach(async () => {
    tag = `Log.Tag${++tags}`;
    relay = await startRelay(server.port);
    await server.call('historyQuirks', {});
    await record([0, 0]);
  });

  it('leaves no missing and no doubled count in JetStream after the subscription has expired, and none missing after a kill', async () => {
    const nats = await startNatsServer();
    const more = [
      connectionNode(nats, { streams: [{ name: 'PLANT', subjects: ['plant.>'] }] }),
      natsNode('nats-publish', 'publish', { subject: 'plant.counter', jetstream: true }),
    ];
    await deploy(
      { items: [demoTag('Line1.Counter')], wires: [['publish']] },
      { more, connection: { sessionTimeoutMs: 1000 } },
    );
    const counts = async () =>
      (await nats.stored('PLANT')).map(({ json }) => json).filter(({ trigger }) => trigger !== 'stale');
    async function caughtUp() {
      const now = await server.get('Line1.Counter');
      await waitFor(`a count after ${now}`, async () => (await counts()).at(-1).value > now, { intervalMs: 200 });
      return counts();
    }
    await caughtUp();

    relay.cut();
    await waitFor('the subscription to expire', async () => (await server.call('subscriptionsKept')) === 0);
    relay.restore();
    const afterCut = await caughtUp();
    assert.deepEqual(
      afterCut.map(({ value }) => value),
      range(afterCut.length, afterCut[0].value),
    );
    assert.ok(afterCut.filter(({ trigger }) => trigger === 'backfill').length >= 20);
    assert.doesNotMatch((await red.waitForStatus('node', 'green')).text, /dropped/);

    await red.kill();
    await red.start();
    const values = [...new Set((await caughtUp()).map(({ value }) => value))].sort((a, b) => a - b);
    assert.deepEqual(values, range(values.length, afterCut[0].value));
  });

  it('places the values that share their time with either end of the gap, and keeps the order', async () => {
    await record([1000, 1], [1000, 2]);
    await deploy();
    await arrival(2);
    await outage(() => record([1000, 3], [1500, 4], [2000, 5], [2000, 6]));
    await red.waitForStatus('node', 'green');
    await record([2000, 7], [3000, 8]);
    await arrival(8);
    assert.deepEqual(
      sent().map((each) => Number(each.slice(1))),
      [2, 3, 4, 5, 6, 7, 8],
    );
    assert.deepEqual(sent().slice(1, 4), ['b3', 'b4', 'b5']);
  });

  it('fills the time in which the flow was not deployed, without a repeat', async () => {
    await deploy({ output: 'batch' });
    await arrival(0);
    await record([1, 1]);
    await arrival(1);
    await red.deploy([]);
    const saved = JSON.parse(fs.readFileSync(path.join(red.userDir, 'plantbus', 'positions', 'node.json'), 'utf8'));
    const id = JSON.stringify([testTag(tag), `s=${tag}`]);
    assert.deepEqual([saved.version, saved.positions[id]], [1, { time: '2024-03-01T00:00:00.001Z', value: '1' }]);
    await record([2, 2], [3, 3], [4, 4]);
    await deploy({ output: 'batch' });
    await arrival(4);
    assert.deepEqual(sent(), ['b2', 'b3', 'c4']);
  });

  it("fills what has overflowed the server's queue", async () => {
    await deploy({ queueSize: 2 });
    await arrival(0);
    relay.cut();
    await red.waitForStatus('node', 'red');
    for (const value of range(9, 1)) await record([value, value]);
    relay.restore();
    await arrival(9);
    assert.deepEqual([...new Set(samples().flatMap(({ value }) => value ?? []))], range(10));
  });

  it('fills a message that the server has lost on a living link', async () => {
    await deploy();
    await arrival(0);
    await server.misbehave({ unanswered: ['Publish'], unsupported: ['Republish'] });
    const before = await server.call('notificationsSent');
    await record([1, 1]);
    await waitFor('the message to be lost', async () => (await server.call('notificationsSent')) > before);
    await server.misbehave({ unsupported: ['Republish'] });
    await record([2, 2]);
    await arrival(2);
    assert.deepEqual(sent().slice(0, 3), ['c0', 'b1', 'c2']);
  });

  /** Without a monitor. `live` makes the sample of the value that many milliseconds after T0. */
  async function startBackfill() {
    const [out, gaps, closing] = [[], [], new AbortController()];
    const client = await connectClient(server.url);
    const backfill = new Backfill(
      client,
      { backfillMaxMs: 7 * DAY, timestamp: 'source', outputDelayMs: 0 },
      {
        ...{ id: 'bounded', dataDir: tempDir(), log: { warn: assert.ifError }, closing: closing.signal },
        ...{ send: (each) => out.push(...each), onGap: (...gap) => gaps.push(gap), onProgress() {} },
      },
    );
    onCleanup(() => closing.abort() ?? backfill.close());
    const live = (value, name = 'n') => {
      const sourceTimestamp = new Date(T0 + value).toISOString();
      return { name, nodeId: testTag(tag), identifier: 'i', trigger: 'change', value, sourceTimestamp };
    };
    return { backfill, live, out, gaps };
  }

  it('gives the historian a second for each gap, also for one that comes while another waits', async () => {
    const { backfill, live, out } = await startBackfill();
    await record([1, 1], [3, 3]);
    backfill.add([live(0, 'a'), live(0, 'b')], []);
    backfill.noteGap('certain');
    backfill.add([live(2, 'a')], []);
    await sleep(300);
    const lateAt = performance.now();
    backfill.noteGap('certain');
    backfill.add([live(4, 'a'), live(4, 'b')], []);
    const filledAt = await waitFor('a late gap', () => out.some(({ value }) => value === 3) && performance.now());
    assert.ok(filledAt - lateAt >= 1000);
    await waitFor('both tags', () => out.length === 9);
    assert.deepEqual(
      ['a', 'b'].map((tag) => out.flatMap(({ name, value }) => (name === tag ? value : []))),
      [range(5), [0, 1, 3, 4]],
    );
  });

  it('reads a long gap of a tag that seldom changes in few requests', async () => {
    const { backfill, live, out } = await startBackfill();
    const hours = range(144, 1).map((hour) => (hour * DAY) / 24);
    await record(...hours.map((ms) => [ms, ms]));
    backfill.add([live(0)], []);
    backfill.noteGap('certain');
    backfill.add([live(6 * DAY)], []);
    await waitFor('the live sample', () => out.at(-1).value === 6 * DAY);
    assert.deepEqual(
      out.map(({ value }) => value),
      [0, ...hours],
    );
    assert.ok((await server.call('historyStats')).reads.length <= 10);
  });

  it('holds a bounded number of live samples, and takes the rest from the history', async () => {
    const { backfill, live, out, gaps } = await startBackfill();
    await record([5, 5], [500, 500]);
    backfill.add([live(0)], [0]);
    backfill.noteGap('certain');
    backfill.add(
      range(MAX_HELD + 1, 10).map((value) => live(value)),
      [],
    );
    await waitFor('the last sample', () => out.at(-1).value === MAX_HELD + 10);
    assert.deepEqual(
      [out.map(({ value }) => value), gaps],
      [[0, 5, 500, MAX_HELD + 10], [['backfill_busy', MAX_HELD]]],
    );
  });

  it('goes on where it was when the link is lost in the middle of a gap', async () => {
    await deploy({ output: 'batch' });
    await arrival(0);
    await server.call('historyQuirks', { pageSize: 20 });
    await outage(async () => {
      await server.call('storeSeries', tag, T0 + 1, 1000, 1);
      await record([2000, 1000]);
    });
    relay.delay(10);
    await arrival(50);
    await outage(() => record([2001, 1001], [2002, 1002]));
    await arrival(1002);
    assert.deepEqual(
      sent().map((each) => Number(each.slice(1))),
      [0, ...range(1003)],
    );
  });

  it('reports a tag with no history once as a gap, and still sends its live values', async () => {
    await deploy({ items: [{ nodeId: demoTag('Line1.Oven.Setpoint'), name: 'Setpoint' }] });
    await arrival(180);
    for (const value of [181, 182]) {
      await outage(() => server.set('Line1.Oven.Setpoint', value));
      await arrival(value);
    }
    await red.waitForStatus('node', 'green', /2 dropped/);
    await red.deploy([]);
    assert.equal(red.logLines(/OPCUA_BACKFILL_NO_HISTORY/).length, 1);
    assert.match(red.log, /no history of "Setpoint"/);
  });

  it('says what stays open when the history is refused, or the gap is too long', async () => {
    await deploy({ backfillMaxMs: '2h' });
    await arrival(0);
    await server.call('historyQuirks', { statuses: ['BadServerTooBusy', 'BadUserAccessDenied'] });
    await outage(() => record([1, 1], [2, 2]));
    await arrival(2);
    await red.waitForLog(/OPCUA_BACKFILL_FAILED.*after 2024-03-01T00:00:00.000Z stays open.*BadUserAccessDenied/);
    await outage(() => record([3, 3], [DAY - 1, 4], [DAY, 5]));
    await arrival(5);
    assert.deepEqual(sent(), ['c0', 'c2', 'b4', 'c5']);
    await red.waitForLog(/OPCUA_BACKFILL_FAILED.*longer than backfillMaxMs/);
  });

  it('is refused with an output that keeps only the latest value', async () => {
    await deploy({ output: 'snapshot' });
    await red.waitForStatus('node', 'red', /"backfill" needs the output each or batch/);
  });
});
