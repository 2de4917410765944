const assert = require('node:assert/strict');
const flows = require('../../rig/nats-flows');
const { createNatsServer, startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { startRelay } = require('../../rig/relay');
const { waitFor } = require('../../rig/wait');
const { renderMetrics } = require('../../../dist/lib/metrics/registry');

const { catchAll, connectionNode, natsNode, openConnection, probe, publishText, range, waitForState } = flows;
const PLANT = { name: 'PLANT', subjects: ['plant.>'] };

describe('nats-connection in a flow', () => {
  let red;

  before(async () => {
    red = await startNodeRed({ env: { NATS_PASSWORD: 'wrong-secret' } });
  });

  afterEach(() => red.deploy([]));

  const roundTrip = (connection) => [
    connection,
    natsNode('nats-publish', 'publish', { jetstream: true, subject: 'plant.a' }, 'out'),
    natsNode('nats-trigger', 'durable', { jetstream: true, subject: 'plant.a', durable: 'worker' }, 'in'),
    natsNode('nats-trigger', 'core', { subject: 'ping' }, 'pinged'),
    probe('in', 'ack'),
    { id: 'ack', type: 'flow-ack', wires: [[]] },
    probe('out'),
    probe('pinged'),
  ];

  it('serves ten nodes with one connection, keeps it through a partial deploy, and closes it with the last', async () => {
    const server = await startNatsServer();
    const users = (subject) =>
      range(10).map((n) => natsNode(n % 2 ? 'nats-publish' : 'nats-trigger', `n${n}`, { subject }));
    const ids = async () => (await server.connections()).map(({ cid }) => cid);
    await red.deploy([connectionNode(server), ...users('a')]);
    for (const n of range(10)) await red.waitForStatus(`n${n}`, 'green');
    const before = await ids();
    assert.equal(before.length, 1);

    await red.deploy([connectionNode(server), ...users('b')], 'nodes');
    await waitFor('five subscriptions and the inbox', async () => (await server.connections())[0].subscriptions === 6);
    assert.deepEqual(await ids(), before);

    await red.deploy([connectionNode(server)], 'nodes');
    await waitFor('no connection', async () => (await ids()).length === 0, { timeoutMs: 15_000 });
  });

  it('has one connection and no stray timers or sockets after many deploys, some during connect', async () => {
    const server = await startNatsServer();
    const flow = roundTrip(connectionNode(server, { streams: [PLANT] }));
    const resources = async () => (await red.usage()).resources.filter((name) => name === 'Timeout').length;
    const idle = await resources();
    for (const n of range(20))
      await red.deploy(
        flow.map((node) => ({ ...node, name: `v${n}` })),
        n % 2 ? 'full' : 'nodes',
      );
    await red.inject('publish', { payload: 1 });
    await red.waitForMessages('in');
    await waitFor('the server to see one connection', async () => (await server.connections()).length === 1);
    await red.deploy([]);
    await waitFor('all to close', async () => (await server.connections()).length === 0 && (await resources()) <= idle);
  });

  it('starts without its server, and makes streams and consumers again when the server comes back empty', async () => {
    const server = await createNatsServer();
    await red.deploy(roundTrip(connectionNode(server, { streams: [PLANT] })));
    await red.waitForStatus('durable', 'red', /No connection to NATS/);
    await red.inject('publish', { payload: 1 });
    await red.waitForStatus('publish', 'red', /1 in outbox, oldest \d+ s/);
    await server.start();
    await red.waitForMessages('in');
    await red.waitForStatus('publish', 'green', /^1 confirmed$/);

    await server.restart({ emptyStorage: true });
    await red.inject('publish', { payload: 2 });
    const [first, second] = await red.waitForMessages('in', 2);
    assert.deepEqual([second.payload, first.nats.sequence, second.nats.sequence], [2, 1, 1]);
    assert.notEqual(first.receipt.deliveryId, second.receipt.deliveryId);
    (await server.client()).publish('ping');
    await red.waitForMessages('pinged');
    assert.equal(red.logLines(new RegExp(`NATS_UNREACHABLE.*:${server.port} \\(refused`)).length, 1);
  });

  it('shows a wrong password as the cause, and never the password', async () => {
    const server = await startNatsServer({ config: 'authorization { user: ann, password: right }' });
    const login = { auth: 'userpass', credentials: { username: 'ann' }, passwordEnv: 'NATS_PASSWORD' };
    await red.deploy([
      connectionNode(server, login),
      natsNode('nats-publish', 'publish', { subject: 'a' }),
      ...catchAll(),
    ]);
    await red.waitForStatus('publish', 'red', /refused the user name or the password/);
    await red.inject('publish', {});
    const [caught] = await red.waitForMessages('errors');
    assert.match(caught.error.message, /NATS_DISCONNECTED.*refused the user name or the password/);
    assert.doesNotMatch(red.log + JSON.stringify([caught, red.statuses('publish')]), /wrong-secret/);
  });

  it('fails only the nodes whose subject is forbidden, and keeps the connection', async () => {
    const permissions = '{ publish: { deny: "plant.secret" }, subscribe: { allow: ["own.>", "ping"] } }';
    const server = await startNatsServer({
      config: `authorization { users: [{ user: a, password: b, permissions: ${permissions} }] }`,
    });
    const secret = { subject: 'plant.secret', timeoutMs: 600_000 };
    await red.deploy([
      ...roundTrip(
        connectionNode({ url: `nats://a:b@127.0.0.1:${server.port}` }, { streams: [PLANT], inboxPrefix: 'own' }),
      ),
      natsNode('nats-publish', 'plain', secret),
      natsNode('nats-publish', 'acked', { ...secret, jetstream: true }),
      natsNode('nats-request', 'request', secret),
      natsNode('nats-trigger', 'watch', secret),
      ...catchAll(),
    ]);
    await red.waitForStatus('watch', 'red', /may not subscribe to "plant.secret"/);
    const [{ cid }] = await server.connections();
    for (const id of ['plain', 'acked', 'request', 'publish']) await red.inject(id, { payload: 1 });
    const errors = (await red.waitForMessages('errors', 3)).map(({ error }) => `${error.source.id} ${error.code}`);
    assert.deepEqual(
      errors.sort(),
      ['acked', 'plain', 'request'].map((id) => `${id} NATS_PERMISSION_DENIED`),
    );
    await red.waitForMessages('in');
    assert.deepEqual(
      (await server.connections()).map((each) => each.cid),
      [cid],
    );
  });

  it('stops only the nodes that need JetStream when it is turned off, and opens nothing for a disabled trigger', async () => {
    const server = await startNatsServer({ jetstream: false });
    await red.deploy([
      ...roundTrip(connectionNode(server, { jetstream: false })),
      connectionNode(server, { id: 'unused', jetstream: false, clientName: 'unused' }),
      natsNode('nats-trigger', 'off', { connection: 'unused', subject: 'a', enabled: false }),
    ]);
    for (const id of ['publish', 'durable']) await red.waitForStatus(id, 'red', /needs JetStream/);
    await red.waitForStatus('core', 'green', /listening/);
    assert.deepEqual(
      (await server.connections()).map(({ name }) => name),
      ['plantbus'],
    );
  });
});

describe('a NATS connection', () => {
  it('creates a declared stream with its limits, and never changes one that exists', async () => {
    const server = await startNatsServer();
    const manager = await server.manager();
    await manager.streams.add({ name: 'OLD', subjects: ['old.>'], max_bytes: 5000 });
    const limits = { maxAgeMs: '1min', maxBytes: 9000, storage: 'memory', duplicateWindowMs: '1h' };
    const streams = [
      { ...PLANT, ...limits },
      { name: 'OLD', subjects: 'new.>' },
      { name: 'CLASH', subjects: 'old.a' },
    ];
    const connection = openConnection({ servers: server.url, streams });
    await waitForState(connection, 'connected');
    const { config: made } = await manager.streams.info('PLANT');
    assert.deepEqual([made.max_age, made.max_bytes, made.storage, made.duplicate_window], [60e9, 9000, 'memory', 60e9]);
    const { config: old } = await manager.streams.info('OLD');
    assert.deepEqual([old.subjects, old.max_bytes], [['old.>'], 5000]);
    assert.match(connection.logged[0].toString(), /NATS_STREAM_NOT_CREATED.*"CLASH".*overlap/);

    connection.declareStream({ name: 'LATER', subjects: ['later.>'], maxMessagesPerSubject: 3 });
    await server.restart({ emptyStorage: true });
    const { config } = await waitFor('the stream', async () => (await server.manager()).streams.info('LATER'));
    assert.equal(config.max_msgs_per_subject, 3);
  });

  it('reaches the streams of another JetStream domain through a leaf node', async () => {
    const leafPort = await freePort();
    const hub = await startNatsServer({
      jetstream: 'domain: hub',
      config: `leafnodes { listen: 127.0.0.1:${leafPort} }`,
    });
    const remotes = `leafnodes { remotes: [{ url: "nats://127.0.0.1:${leafPort}" }] }`;
    const edge = await startNatsServer({ jetstream: 'domain: edge', config: remotes });
    const connection = openConnection({ servers: edge.url, domain: 'hub', streams: [PLANT] });
    await waitForState(connection, 'connected');
    await publishText(connection, 'plant.a', 'x');
    assert.equal((await flows.waitForStored(hub, 'PLANT', 1))[0].text, 'x');
  });

  it('fails a message that may not be queued at once, bounds a reconnect attempt, and gives up when told to', async () => {
    const server = await startNatsServer();
    const relay = await startRelay(server.port);
    const patience = { connectTimeoutMs: 300_000, reconnectTimeoutMs: 100, pingIntervalMs: 100, maxReconnects: 2 };
    const connection = openConnection({ servers: `127.0.0.1:${relay.port}`, ...patience });
    await waitForState(connection, 'connected');
    relay.goSilent();
    const { error } = await waitForState(connection, 'disconnected', 'NATS_GAVE_UP');
    assert.match(error.message, /after 2 attempts.*did not answer in time/);
    const failing = publishText(connection, 'plant.a', 1, { mayQueue: false, timeoutMs: 600_000 });
    await assert.rejects(failing, { code: 'NATS_DISCONNECTED', transient: true });
  });

  it('says which setting lets a user with narrow rights receive replies', async () => {
    const user = '{ user: a, password: b, permissions: { subscribe: "own.>" } }';
    const server = await startNatsServer({ config: `authorization { users: [${user}] }` });
    const connection = openConnection({ servers: `a:b@127.0.0.1:${server.port}` });
    await assert.rejects(publishText(connection, 'plant.a', 1), /may not receive replies.*inboxPrefix/);
    assert.equal((await publishText(connection, 'plant.a', 1, { jetstream: false })).published, true);
  });

  it('reports its reconnects, its outbox, its dead letters and the subjects that it published to', async () => {
    const server = await startNatsServer();
    const connection = openConnection({
      servers: server.url,
      streams: [PLANT],
      labels: [{ key: 'site', value: 'north' }],
    });
    const subjects = [];
    connection.onPublished((subject) => subjects.push(subject));
    await publishText(connection, 'plant.direct', 1);
    await server.kill();
    await Promise.all([publishText(connection, 'plant.queued', 1), publishText(connection, 'nowhere', 1)]);
    assert.match(await renderMetrics('x'), /x_outbox_depth{connection="nats"} 2\n/);
    await server.start();
    await waitFor('the outbox to empty', () => connection.outbox.current.depth === 0);

    assert.deepEqual(subjects, ['plant.direct', 'plant.queued', 'deadletter.nowhere']);
    assert.deepEqual([connection.reconnectCount, connection.lastError.transient], [1, true]);
    // A scrape gives the server a second to count the letters, and else repeats the last count.
    const metrics = await waitFor('the letter to be counted', async () => {
      const text = await renderMetrics('x');
      return text.includes('x_dead_letter_queue_depth 1\n') && text;
    });
    for (const line of [
      /x_nats_reconnects_total{result="success"} [1-9]/,
      /x_dead_letters_total{event_type="nowhere"} [1-9]/,
      /x_publish_duration_seconds_count [1-9]/,
      /x_nats_connection_label{connection="nats",key="site",value="north"} 1/,
    ]) {
      assert.match(metrics, line);
    }
  });
});
