const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../../rig/cleanup');
const { connectClient, openClient, startMonitor } = require('../../rig/opcua-client');
const { startOpcuaServer, demoTag, testTag } = require('../../rig/opcua-server');
const { startRelay } = require('../../rig/relay');
const { patience, waitFor } = require('../../rig/wait');

const COUNTER = demoTag('Line1.Counter');
const RECIPE = demoTag('Line1.Recipe');
const TICKS_PER_SECOND = 10;

const counts = ({ samples }) => samples.filter((s) => s.name === COUNTER && s.trigger === 'change').map((s) => s.value);
const recipes = ({ samples }) => samples.filter(({ name }) => name === RECIPE).map((s) => s.value ?? s.statusCode);

function assertUnbroken(values) {
  assert.deepEqual(
    values,
    values.map((_, index) => values[0] + index),
  );
}

function blockUntil(isOver) {
  const deadline = performance.now() + patience.timeoutMs;
  while (!isOver()) {
    assert.ok(performance.now() < deadline, `Timed out waiting for ${isOver}`);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 25);
  }
}

describe('an OPC UA link that is lost', () => {
  let server;

  before(async () => {
    server = await startOpcuaServer();
  });

  async function monitorThroughRelay(settings) {
    const relay = await startRelay(server.port);
    const client = await connectClient(`opc.tcp://127.0.0.1:${relay.port}`);
    const monitor = startMonitor(client, [COUNTER, RECIPE], settings);
    await waitFor('first values', () => counts(monitor).length > 0 && recipes(monitor).length > 0);
    return { relay, client, monitor };
  }

  async function waitForTicks(ticks) {
    const target = (await server.get('Line1.Counter')) + ticks;
    await waitFor('the counter to run on', async () => (await server.get('Line1.Counter')) >= target);
    return target;
  }

  /** The server's last answers vanish, as on a real network, before the sockets close. */
  async function interrupt({ relay, client, monitor }, meanwhile) {
    relay.dropReplies();
    await waitFor('an answer to vanish', () => relay.swallowed > 0);
    await waitForTicks(3);
    relay.cut();
    await client.waitForState('disconnected');
    await meanwhile?.();
    const reached = await waitForTicks(1);
    relay.restore();
    await monitor.waitForSample(({ name, value }) => name === COUNTER && value > reached);
    await waitFor('the constant tag to be good again', () => recipes(monitor).length >= 3);
  }

  it('misses no value of a counter in 5 s, and keeps its session', async () => {
    const link = await monitorThroughRelay();
    const before = await server.stats();
    await interrupt(link, () => waitForTicks(5 * TICKS_PER_SECOND));
    assertUnbroken(counts(link.monitor));
    assert.deepEqual(recipes(link.monitor), ['Baguette', 'BadNoCommunication', 'Baguette']);
    assert.deepEqual(link.monitor.gaps, []);
    const after = await server.stats();
    assert.equal(after.createdSessions, before.createdSessions);
    assert.ok(after.requests.Republish > 0);
  });

  it('uses no further session when it is lost again while it resumes', async () => {
    const { relay, client } = await monitorThroughRelay();
    const { createdSessions } = await server.stats();
    for (const service of ['ActivateSession', 'Read']) {
      const { requests } = await server.stats();
      await server.misbehave({ unanswered: [service] });
      relay.cut();
      relay.restore();
      await waitFor('a resume', async () => (await server.stats()).requests.ActivateSession > requests.ActivateSession);
      await waitFor(service, async () => (await server.stats()).requests[service] > requests[service]);
      relay.cut();
      await server.misbehave({});
      relay.restore();
      await client.waitForState('connected');
    }
    assert.equal((await server.stats()).createdSessions, createdSessions);
  });

  it('misses no value when a frame is cut short', async () => {
    const { relay, monitor } = await monitorThroughRelay();
    relay.cutNextFrame();
    await monitor.waitForSample(({ trigger }) => trigger === 'stale');
    const reached = await waitForTicks(1);
    await monitor.waitForSample(({ value }) => value > reached);
    assertUnbroken(counts(monitor));
  });

  it('takes its subscription over from a session that has expired', async () => {
    const link = await monitorThroughRelay();
    await interrupt(link, () => server.call('dropSessions', { keepSubscriptions: true }));
    assertUnbroken(counts(link.monitor));
    assert.ok((await server.stats()).requests.TransferSubscriptions > 0);
  });

  /** The server gets the call that `ask` causes, and the link is lost before its answer. */
  async function interruptCall(link, service, ask) {
    const calls = async () => (await server.stats()).requests[service] ?? 0;
    const before = await calls();
    link.relay.dropReplies();
    ask();
    await waitFor(service, async () => (await calls()) > before);
    await interrupt(link);
  }

  const waitForItems = (count) =>
    waitFor(`${count} items`, async () => (await server.stats()).monitoredItems === count);

  it('misses no value of the other tags while it asks for a missing one', async () => {
    const link = await monitorThroughRelay();
    await link.monitor.waitForHealth(2);
    await interruptCall(link, 'CreateMonitoredItems', () => link.monitor.subscribe([{ nodeId: demoTag('Missing') }]));
    await link.monitor.waitForHealth(2, 3);
    assertUnbroken(counts(link.monitor));
    assert.deepEqual(link.monitor.gaps, []);
  });

  it('ends with one item for a tag whose item the server had made unbeknown to us', async () => {
    const link = await monitorThroughRelay();
    await link.monitor.waitForHealth(2);
    const added = [{ nodeId: demoTag('Line1.Oven.DoorOpen') }];
    await interruptCall(link, 'CreateMonitoredItems', () => link.monitor.subscribe(added));
    await waitFor('the subscription to be built again', () => link.monitor.gaps.length > 0);
    await link.monitor.waitForHealth(3);
    await waitForItems(3);
  });

  it('misses no value of a monitor while others on its subscription close, and deletes their items later', async () => {
    const link = await monitorThroughRelay();
    const others = [1, 2].map(() => startMonitor(link.client, [RECIPE]));
    for (const other of others) await other.waitForHealth(1);
    link.relay.dropReplies();
    const closing = others[0].close();
    await interrupt(link, () => Promise.all([closing, others[1].close()]));
    await waitForItems(2);
    assertUnbroken(counts(link.monitor));
    assert.deepEqual(link.monitor.gaps, []);
  });

  it('gives an array again as the server had it, whatever the flow has done to it', async () => {
    await server.call('add', 'Levels', 'Int16', [1], { valueRank: 1 });
    const link = await monitorThroughRelay();
    const { samples, waitForSample } = startMonitor(link.client, [testTag('Levels')]);
    await waitForSample(() => true);
    await interrupt(link, () => server.set('Levels', [2]));
    (await waitForSample(({ value }) => value?.[0] === 2)).value.push('changed by the flow');
    await interrupt(link, () => server.call('dropSessions', { keepSubscriptions: true }));
    await waitFor('it to be good again', () => samples.at(-1).value);
    assert.deepEqual(
      samples.map(({ value }) => value),
      [[1], null, [2, 'changed by the flow'], null, [2]],
    );
  });

  it('does not have a node registered again in the session that it resumes', async () => {
    const { relay, client } = await monitorThroughRelay();
    const read = () =>
      client.request('read', { items: [{ nodeId: RECIPE, attributeId: 'Value' }], registerNodes: true });
    await read();
    const { requests } = await server.stats();
    relay.cut();
    await client.waitForState('disconnected');
    relay.restore();
    assert.equal((await read())[0].value, 'Baguette');
    assert.equal((await server.stats()).requests.RegisterNodes, requests.RegisterNodes);
  });

  for (const service of ['TransferSubscriptions', 'Republish']) {
    it(`counts a gap and starts anew on a server without ${service}`, async () => {
      await server.misbehave({ unsupported: [service] });
      const link = await monitorThroughRelay();
      await interrupt(link, () => service !== 'Republish' && server.call('dropSessions', { keepSubscriptions: true }));
      await waitFor('the gap', () => !assert.deepEqual(link.monitor.gaps, ['subscription_gap']));
      assert.equal(recipes(link.monitor).at(-1), 'Baguette');
      await waitFor('one item for each tag', async () => (await server.stats()).monitoredItems === 2);
    });
  }

  it('logs in again when the server ends its session under a living link', async () => {
    const { monitor } = await monitorThroughRelay();
    await server.call('dropSessions');
    await waitFor('the constant tag to be good again', () => recipes(monitor).length >= 3);
    assert.equal((await server.stats()).sessions, 1);
  });

  it('leaves values in the queue of the server while the flow is too busy to take them', async () => {
    const monitor = startMonitor(await connectClient(server.url), [COUNTER]);
    await monitor.waitForSample(() => true);
    const counted = path.join(tempDir(), 'counted');
    await server.call('touchAfter', 'Line1.Counter', 4 * TICKS_PER_SECOND, counted);
    // This thread stands for the flow's, and is blocked for more publishes than the bound.
    blockUntil(() => fs.existsSync(counted));
    const reached = await waitForTicks(1);
    await monitor.waitForSample(({ value }) => value > reached);
    assertUnbroken(counts(monitor));
    // Without the bound, each of these values would have come in a batch of its own.
    assert.ok(Math.max(...monitor.batchSizes) >= 5, `${monitor.batchSizes}`);
  });

  it('is dialled again when the server renumbers its namespaces under a living session', async () => {
    const { client, monitor } = await monitorThroughRelay();
    const [{ value: table }] = await client.read('i=2255');
    await server.misbehave({ namespaceTable: [table[0], table[2], table[1]] });
    await client.read('nsu=urn:unknown;i=1').catch(() => undefined);
    await monitor.waitForSample(({ trigger }) => trigger === 'stale');
    await monitor.waitForHealth(0, 2);
    assert.equal((await client.read(RECIPE))[0].nodeId, 'ns=1;s=Line1.Recipe');
  });

  it('counts an overflow of the queue, whose value is still Good', async () => {
    const { monitor } = await monitorThroughRelay({ queueSize: 2, publishingIntervalMs: 500 });
    await waitFor('an overflow', () => monitor.gaps.includes('queue_overflow'));
    assert.deepEqual(new Set(monitor.samples.map(({ statusCode }) => statusCode)), new Set(['Good']));
  });

  it('says that the outcome of an unanswered write is unknown, and does not repeat it', async () => {
    const { relay, client } = await monitorThroughRelay();
    const write = async (value) => (await client.write({ nodeId: demoTag('Line1.Oven.Setpoint'), value }))[0];
    await write(1);
    relay.dropReplies();
    const writing = write(2);
    await waitFor('the write to arrive', async () => (await server.get('Line1.Oven.Setpoint')) === 2);
    relay.cut();
    relay.restore();
    const { code, transient } = (await writing).fault;
    assert.deepEqual({ code, transient }, { code: 'OPCUA_OUTCOME_UNKNOWN', transient: false });
    await write(3);
    assert.deepEqual(
      (await server.stats()).writes.map(({ value }) => value),
      [1, 2, 3],
    );
  });

  it('gives up on a server that accepts and never answers Hello, and connects once it does', async () => {
    const relay = await startRelay(server.port);
    relay.goSilent();
    const client = openClient(`opc.tcp://127.0.0.1:${relay.port}`, { timeoutMs: 1000 });
    assert.match((await client.waitForState('disconnected')).error.message, /Cannot reach .*no answer within 1000 ms/);
    relay.restore();
    await client.waitForState('connected');
  });
});
