const assert = require('node:assert/strict');
const { createCipheriv, createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../../rig/cleanup');
const { exitCodeOf, plantbus } = require('../../rig/headless');
const { createNatsServer, startNatsServer } = require('../../rig/nats-server');
const { freePort } = require('../../rig/ports');
const { waitFor } = require('../../rig/wait');
const rig = require('../../rig/webhook');

const { SECRET, eventBody, hmac, postSigned, request, waitForAnswer } = rig;
const KEY = 'the-admin-key';

describe('plantbus hermes', () => {
  let port;
  const url = (route) => `http://127.0.0.1:${port}${route}`;
  const post = (...args) => postSigned(url('/webhook'), eventBody(...args));

  beforeEach(async () => {
    port = await freePort();
  });

  function start(nats, env, options) {
    const base = { NATS_URL: nats.url, HERMES_PORT: port, NATS_RECONNECT_INTERVAL: '0.05', WEBHOOK_SECRET: SECRET };
    return plantbus(['hermes'], { ...base, ...env }, options);
  }

  it("routes to Hermes' subjects, and keeps an unknown event through a restart until it is replayed", async () => {
    const nats = await startNatsServer();
    const first = start(nats, { DEAD_LETTER_API_KEY: KEY });
    await waitForAnswer(url('/ready'), 200);
    for (const [event, data] of [
      ['agent.created', { hostId: 'Node 1.Example', host: 'other', name: 'Bot' }],
      ['agent.updated', { host: 'h' }],
      ['agent.deleted', {}],
      ['task.updated', { teamId: 'T', id: 7 }],
      ['task.completed', { team_id: 't', task_id: 'a.b' }],
      ['task.failed', {}],
      ['Team.Created', { n: 1 }],
    ]) {
      assert.equal((await post(event, data)).status, 202);
    }
    const subjects = async (stream) => (await nats.stored(`homeric-${stream}`)).map(({ subject }) => subject);
    assert.deepEqual(await subjects('agents'), [
      'hi.agents.node-1-example.bot.created',
      'hi.agents.h.unknown.updated',
      'hi.agents.unknown.unknown.deleted',
    ]);
    assert.deepEqual(await subjects('tasks'), [
      'hi.tasks.t.7.updated',
      'hi.tasks.t.a-b.completed',
      'hi.tasks.unknown.unknown.failed',
    ]);
    assert.deepEqual(await subjects('deadletter'), ['hi.deadletter.team-created']);
    assert.equal((await nats.stored('homeric-agents'))[0].json.schema_version, 1);
    assert.deepEqual(Object.keys((await request(url('/events'))).json), ['agent_events', 'task_events', 'all_events']);
    assert.match((await request(url('/metrics'))).text, /^hermes_webhooks_published_total{subject_prefix="tasks"} 3$/m);

    await first.kill('SIGKILL');
    start(nats, { DEAD_LETTER_API_KEY: KEY });
    await waitForAnswer(url('/ready'), 200);
    const headers = { 'X-Dead-Letter-Key': KEY };
    const [letter] = (await request(url('/dead-letters'), { headers })).json.items;
    assert.deepEqual([letter.event, letter.payload.data], ['Team.Created', { n: 1 }]);
    const replay = url(`/dead-letters/${letter.id}/replay?subject=hi.tasks.t.1.updated`);
    assert.equal((await request(replay, { method: 'POST', headers })).status, 200);
    assert.deepEqual((await nats.stored('homeric-tasks')).at(-1).json, letter.payload);
    assert.deepEqual(await subjects('deadletter'), []);
  });

  it('answers 503 while NATS is away, at the start or later, and recovers by itself', async () => {
    const nats = await createNatsServer();
    start(nats);
    for (let outage = 0; outage < 2; outage++) {
      assert.equal((await waitForAnswer(url('/health'), 503)).json.status, 'degraded');
      assert.deepEqual([(await request(url('/ready'))).status, (await post('agent.created')).status], [503, 503]);
      await nats.start();
      await waitForAnswer(url('/ready'), 200);
      assert.equal((await post('agent.created')).status, 202);
      assert.equal((await request(url('/health'))).json.nats_reconnect_count, outage);
      await nats.kill();
    }
  });

  it('takes its settings from a .env file, logs JSON, and leaves an existing stream alone', async () => {
    const nats = await startNatsServer();
    const { streams } = await nats.manager();
    await streams.add({ name: 'homeric-agents', subjects: ['hi.agents.>'], max_msgs: 5 });
    const cwd = tempDir();
    const secret = `${SECRET}#tail`;
    const lines = [
      `WEBHOOK_SECRET=${secret}`,
      'HERMES_PORT=1',
      'LOG_JSON=True',
      'ENABLE_DEAD_LETTER=False',
      'MAX_PAYLOAD_BYTES=200',
    ];
    lines.push('WEBHOOK_RATE_LIMIT=3/hour', 'NATS_PUBLISH_TIMEOUT=30.0', 'HERMES_PUBLIC_URL=', 'TLS_CA_BUNDLE=');
    fs.writeFileSync(path.join(cwd, '.env'), `\uFEFF${lines.join('\r\n')}`);
    const child = start(nats, { WEBHOOK_SECRET: undefined }, { cwd });
    await waitForAnswer(url('/ready'), 200);

    const statuses = [];
    for (const body of [eventBody('agent.created'), eventBody('unknown'), eventBody().padEnd(201), eventBody()]) {
      statuses.push(
        (await postSigned(url('/webhook'), body, { 'X-Webhook-Signature': hmac(body, { secret }) })).status,
      );
    }
    assert.deepEqual(statuses, [202, 422, 413, 429]);
    assert.equal((await streams.info('homeric-agents')).config.max_msgs, 5);

    child.kill('SIGINT');
    assert.equal(await exitCodeOf(child), 0);
    const entries = child.output
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    assert.equal(entries.find(({ code }) => code === 'WEBHOOK_TOO_LARGE').level, 'warn');
    assert.deepEqual(
      entries.filter(({ level, logger }) => level !== 'info' && logger === 'node-red'),
      [],
    );
    assert.ok(!child.output.includes(SECRET));
  });

  it('ends with the cause when it has no secret, and runs unsigned only if told to', async () => {
    const nats = await startNatsServer();
    const refused = start(nats, { WEBHOOK_SECRET: '' });
    assert.equal(await exitCodeOf(refused), 1);
    assert.match(refused.output, /"secret" is not set.*WEBHOOK_SECRET.*ALLOW_UNSIGNED/s);

    start(nats, { WEBHOOK_SECRET: '', ALLOW_UNSIGNED: 'true' });
    assert.equal((await waitForAnswer(url('/health'), 200)).json.hmac_validation_enabled, false);
    assert.equal((await request(url('/webhook'), { body: eventBody('agent.created') })).status, 202);
  });

  it('on SIGTERM refuses new requests, finishes one that is still arriving, and has stored every 202', async () => {
    const nats = await startNatsServer();
    const child = start(nats, { WEBHOOK_RATE_LIMIT: 'off', SHUTDOWN_TIMEOUT: '60' });
    await waitForAnswer(url('/ready'), 200);
    const load = rig.keepSending(url('/webhook'));
    await load.waitForMore();
    const body = eventBody('agent.created', { n: -1 });
    const slow = rig.rawConnection(url('/webhook'));
    slow.writeHead({ 'X-Webhook-Signature': hmac(body), 'Content-Length': body.length, Expect: '100-continue' });
    assert.equal(await slow.status(), 100);

    child.kill('SIGTERM');
    await waitForAnswer(url('/ready'), 503);
    assert.equal((await post('agent.created')).status, 503);
    slow.socket.write(body);
    await waitFor('the 202', () => slow.received.includes('HTTP/1.1 202'));
    assert.equal(await exitCodeOf(child), 0);
    await load.stop();
    const stored = (await nats.stored('homeric-agents')).map(({ json }) => json.data.n);
    assert.deepEqual(stored.sort(), [-1, ...load.accepted].sort());
  });
});

/** As the editor saves credentials. */
function encrypted(credentials, secret) {
  const start = Buffer.alloc(16, 7);
  const cipher = createCipheriv('aes-256-ctr', createHash('sha256').update(secret).digest(), start);
  return JSON.stringify({ $: start.toString('hex') + cipher.update(JSON.stringify(credentials)).toString('base64') });
}

describe('plantbus run', () => {
  function run(flow, env, credentials) {
    const cwd = tempDir();
    const nodes = flow.map((node) => ({ z: 'tab', x: 1, y: 1, ...node }));
    fs.writeFileSync(path.join(cwd, 'my flow.json'), JSON.stringify([{ id: 'tab', type: 'tab' }, ...nodes]));
    if (credentials) fs.writeFileSync(path.join(cwd, 'my flow_cred.json'), encrypted(credentials, KEY));
    return { cwd, child: plantbus(['run', 'my flow.json'], env, { cwd }) };
  }

  it('runs any flow with the credentials beside it, serves its HTTP routes with no editor, and writes nothing', async () => {
    const port = await freePort();
    const flow = [rig.webhookIn({ secretEnv: '', wires: [['ack']] }), { id: 'ack', type: 'flow-ack', wires: [] }];
    const { cwd } = run(
      flow,
      { PLANTBUS_HTTP_PORT: port, NODE_RED_CREDENTIAL_SECRET: KEY },
      { in: { secret: SECRET } },
    );
    await waitForAnswer(`http://127.0.0.1:${port}/flows`, 404);
    assert.equal((await postSigned(`http://127.0.0.1:${port}/webhook`)).status, 202);
    assert.deepEqual(fs.readdirSync(cwd), ['my flow.json', 'my flow_cred.json']);
  });

  it('ends with the cause for an unknown node type, a node that cannot start, a missing file and a bad variable', async () => {
    const core = { id: 'nats', type: 'nats-connection', servers: `127.0.0.1:${await freePort()}`, jetstream: false };
    const needsJetStream = [core, { id: 'a', type: 'uns-fetch', connection: 'nats', wires: [] }];
    for (const [child, cause] of [
      [run([{ id: 'a', type: 'no-such-type', wires: [] }], {}).child, /no-such-type[^]*FLOW_NOT_STARTED/],
      [run(needsJetStream, {}).child, /NATS_JETSTREAM_OFF[^]*FLOW_NOT_STARTED/],
      [plantbus(['run', 'missing.json'], {}), /FLOW_FILE_INVALID.*ENOENT/],
      [plantbus(['hermes'], { LOG_JSON: 'maybe' }), /LOG_JSON must be true or false/],
    ]) {
      assert.equal(await exitCodeOf(child), 1);
      assert.match(child.output, cause);
    }
  });
});
