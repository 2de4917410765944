const assert = require('node:assert/strict');
const { once } = require('node:events');
const net = require('node:net');
const Ajv = require('ajv/dist/2020');
const parsePrometheus = require('parse-prometheus-text-format');
const { version } = require('../../../package.json');
const { onCleanup } = require('../../rig/cleanup');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { waitFor } = require('../../rig/wait');
const { SECRET, accepting, eventBody, postSigned, request, waitForAnswer, webhookIn } = require('../../rig/webhook');

const KEY = 'the-admin-key';
const ROUTES = [
  { event: 'agent.created', subject: 'hi.agents.((data.name))' },
  { event: 'agent.*', subject: 'hi.agents.other' },
  { event: 'orders/<b>', subject: 'hi.orders' },
];

describe('webhook-gateway', () => {
  let nats;
  let red;
  let port;
  const url = (path) => `http://127.0.0.1:${port}${path}`;
  const get = async (path) => (await request(url(path))).json;
  const post = (...args) => postSigned(url('/webhook'), ...args);
  const gateway = (settings) => ({ id: 'gateway', type: 'webhook-gateway', port, ...settings });

  before(async () => {
    const options = { env: { WEBHOOK_SECRET: SECRET, KEY }, settings: { httpNodeRoot: false } };
    [nats, red, port] = await Promise.all([startNatsServer(), startNodeRed(options), freePort()]);
  });

  async function deploy(settings, webhook) {
    const streams = [{ name: 'HI', subjects: ['hi.>'] }];
    await red.deploy([
      { id: 'nats', type: 'nats-connection', servers: nats.url, streams, description: 'Hall 1', labels: { site: 'a' } },
      gateway({ connection: 'nats', adminKeyEnv: 'KEY', ...settings }),
      webhookIn({ gateway: 'gateway', routes: ROUTES, wires: [['publish'], ['letter']], ...webhook }),
      { id: 'publish', type: 'nats-publish', connection: 'nats', jetstream: true, wires: [] },
      { id: 'letter', type: 'deadletter', connection: 'nats', wires: [] },
    ]);
    await waitForAnswer(url('/ready'), 200);
  }

  it('reports its health, its events and its version', async () => {
    await deploy();
    assert.deepEqual(await get('/health'), {
      status: 'ok',
      nats_connected: true,
      shutting_down: false,
      hmac_validation_enabled: true,
      inflight_requests: 0,
      dead_letter_count: 0,
      nats_reconnect_count: 0,
      nats_last_error: null,
      connections: [
        {
          id: 'nats',
          type: 'nats-connection',
          name: '',
          state: 'connected',
          description: 'Hall 1',
          labels: { site: 'a' },
        },
      ],
    });
    assert.deepEqual(await get('/events'), {
      agent_events: ['agent.*', 'agent.created'],
      orders_events: ['orders/<b>'],
      all_events: ['agent.*', 'agent.created', 'orders/<b>'],
    });
    assert.deepEqual([await get('/ready/'), await get('/version?x')], [{ ready: true }, { version }]);
    assert.equal((await request(url('/health'), { method: 'HEAD' })).status, 200);
  });

  it('lists the most recent subjects, sorted', async () => {
    await deploy({ maxSubjects: 2 });
    for (const name of ['z', 'b', 'z', 'a']) await post(eventBody('agent.created', { name }));
    assert.deepEqual(await get('/subjects'), { subjects: ['hi.agents.a', 'hi.agents.z'] });
  });

  it('gives well-formed metrics under its prefix, whatever the event names', async () => {
    await deploy({ metricsPrefix: 'mine' });
    for (const event of ['agent.created', 'say "hi"\\', 'two\nlines', 'a\ud800', 'a\ud801'])
      await post(eventBody(event));
    await request(url('/webhook'), { body: '{}' });
    const { text, headers } = await waitFor('the letters to be counted', async () => {
      const response = await request(url('/metrics'));
      return /^mine_dead_letter_queue_depth 4$/m.test(response.text) && response;
    });
    assert.match(headers['content-type'], /^text\/plain; version=0\.0\.4/);

    const samples = text.split('\n').filter((line) => line !== '' && !line.startsWith('#'));
    for (const line of samples) assert.match(line, /^mine_\w+(\{(\w+="([^"\\]|\\["\\n])*",?)+\})? [\d.e+-]+$/);
    assert.equal(new Set(samples.map((line) => line.replace(/ \S+$/, ''))).size, samples.length);

    const families = new Map(parsePrometheus(text).map(({ name, metrics }) => [name.slice('mine_'.length), metrics]));
    const labelsOf = (name) => families.get(name).flatMap(({ labels }) => Object.values(labels));
    assert.ok(labelsOf('webhooks_received_total').includes('say "hi"\\'));
    assert.deepEqual(labelsOf('webhooks_published_total'), ['agents']);
    assert.deepEqual(labelsOf('webhooks_failed_total'), ['invalid_signature']);
    assert.equal(families.get('inflight_requests')[0].value, '0');
    assert.ok(Number(families.get('active_subjects_count')[0].value) >= 1);
    for (const name of ['dead_letters_total', 'publish_duration_seconds', 'nats_reconnects_total'])
      assert.ok(families.has(name), name);
  });

  it('describes itself in valid OpenAPI, and each route answers as described', async () => {
    await deploy({ publicUrl: 'https://hooks.example.com/' }, { schema: { required: ['data'] } });
    const description = await get('/openapi.json');
    const { Validator } = await import('@seriousme/openapi-schema-validator');
    assert.deepEqual(await new Validator().validate(description), { valid: true });
    assert.deepEqual(description.servers, [{ url: 'https://hooks.example.com' }]);

    const ajv = new Ajv({ strict: false, logger: false });
    const seen = [];
    for (const [path, operations] of Object.entries(description.paths)) {
      for (const [method, { responses }] of Object.entries(operations)) {
        const body = method === 'post' ? eventBody() : undefined;
        const options = { method, body, headers: { 'X-Dead-Letter-Key': KEY } };
        const { status, json } = await (path === '/webhook'
          ? post()
          : request(url(path.replace('{id}', '999')), options));
        assert.ok(responses[status], `${method} ${path} gave ${status}`);
        if (json) assert.ok(ajv.validate(responses[status].content['application/json'].schema, json), ajv.errorsText());
        seen.push(`${method} ${path} ${status}`);
      }
    }
    assert.deepEqual(seen.sort(), [
      'delete /dead-letters 200',
      ...['dead-letters', 'docs', 'events', 'health', 'metrics', 'openapi.json', 'ready'].map(
        (name) => `get /${name} 200`,
      ),
      'get /redoc 302',
      'get /subjects 200',
      'get /version 200',
      'post /dead-letters/{id}/replay 404',
      'post /webhook 202',
    ]);
  });

  it("shows a page that follows the deployed routes, loads nothing, and keeps users' text as text", async () => {
    await deploy({ name: '<script>' }, { path: '/elsewhere' });
    const { text } = await request(url('/docs'));
    assert.match(text, /POST<\/span>\/elsewhere/);
    assert.doesNotMatch(text, /<script|<b>|<link|src=|\/webhook</);
    for (const end of ['', '/', '?a=/']) {
      const [redoc, docs] = [url(`/redoc${end}`), url(`/docs${end}`)];
      assert.equal(new URL((await request(redoc)).headers.location, redoc).pathname, '/docs');
      assert.equal(new URL(/href="(.*?)"/.exec((await request(docs)).text)[1], docs).pathname, '/openapi.json');
    }
  });

  it('answers 404 and 405 with a request id, and serves no editor', async () => {
    await deploy();
    const [missing, wrong] = [await request(url('/flows')), await request(url('/webhook'))];
    assert.deepEqual([missing.status, wrong.status, wrong.headers.allow], [404, 405, 'POST']);
    assert.equal(missing.json.request_id, missing.headers['x-request-id']);
  });

  it('limits each client behind a trusted proxy by itself, and ignores the header otherwise', async () => {
    const statuses = async (trustProxy) => {
      await deploy({ trustProxy }, { rateLimit: '1/hour' });
      const from = async (address) => (await post(eventBody('agent.x'), { 'X-Forwarded-For': address })).status;
      return [await from('192.0.2.1'), await from('192.0.2.2'), await from('192.0.2.3, 192.0.2.2')];
    };
    assert.deepEqual(await statuses(true), [202, 202, 429]);
    assert.deepEqual(await statuses(''), [202, 429, 429]);
    await red.waitForLog(/WEBHOOK_PROXY_NOT_TRUSTED.*trustProxy/);
  });

  it('serves probes with no webhook and no NATS, and frees its port when it is deleted', async () => {
    await red.deploy([gateway()]);
    assert.equal((await waitForAnswer(url('/health'))).json.status, 'ok');
    await red.deploy([]);
    await assert.rejects(request(url('/health')), { code: 'ECONNREFUSED' });
  });

  it('reports a NATS connection with a bad setting as degraded', async () => {
    await red.deploy([
      { id: 'nats', type: 'nats-connection', servers: 'http://wrong' },
      gateway({ connection: 'nats' }),
    ]);
    const { status, json } = await waitForAnswer(url('/health'));
    assert.equal(status, 503);
    assert.match(json.nats_last_error, /"servers/);
  });

  it('serves webhooks alone with its service routes off, and otherwise keeps their paths for itself', async () => {
    const webhooks = [webhookIn({ gateway: 'gateway', path: '/events' }), ...accepting()];
    await red.deploy([gateway(), ...webhooks]);
    await red.waitForStatus('in', 'red', /belongs to the gateway/);
    await red.deploy([gateway({ serviceRoutes: false }), ...webhooks]);
    await waitForAnswer(url('/metrics'), 404);
    assert.equal((await postSigned(url('/events'))).status, 202);
  });

  it('is asked for by a webhook that has none, when httpNodeRoot is false', async () => {
    await red.deploy([webhookIn(), ...accepting()]);
    await red.waitForLog(/WEBHOOK_NO_PORT.*gateway/);
  });

  it('waits for a port that is taken, and says so', async () => {
    await red.deploy([]);
    const squatter = net.createServer().listen(port, '127.0.0.1');
    onCleanup(() => squatter.close());
    await once(squatter, 'listening');
    await red.deploy([gateway(), webhookIn({ gateway: 'gateway' }), ...accepting()]);
    await red.waitForStatus('in', 'red', /Cannot listen.*EADDRINUSE/);
    squatter.close();
    await red.waitForStatus('in', 'green');
    assert.equal((await post()).status, 202);
  });

  it('says that it is stopping while a request runs, and gives that 503 when its time is up', async () => {
    const unconfirmed = webhookIn({ gateway: 'gateway', timeoutMs: 600_000, wires: [['out']] });
    await red.deploy([gateway({ shutdownTimeoutMs: 3000 }), unconfirmed, { id: 'out', type: 'probe', wires: [] }]);
    await waitForAnswer(url('/ready'));
    const running = post();
    await red.waitForMessages('out');
    const deployed = red.deploy([], 'nodes');
    await waitFor('the stop to begin', async () => (await get('/health')).shutting_down);
    const [ready, late] = await Promise.all([get('/ready'), post()]);
    assert.deepEqual([ready, late.status], [{ ready: false, reason: 'Shutting down' }, 503]);
    assert.equal((await running).status, 503);
    await deployed;
  });

  describe('dead-letter routes', () => {
    const admin = (path, options) =>
      request(url(`/dead-letters${path}`), { headers: { 'X-Dead-Letter-Key': KEY }, ...options });

    async function deployWithLetters(...events) {
      await deploy();
      await admin('', { method: 'DELETE' });
      for (const event of events) assert.equal((await post(eventBody(event, { name: 'n' }))).status, 202);
    }

    it('need the key, and say so when none is set', async () => {
      await deploy();
      for (const [method, path] of Object.entries({ GET: '', DELETE: '', POST: '/1/replay' })) {
        for (const headers of [{}, { 'X-Dead-Letter-Key': `${KEY}x` }, { Authorization: KEY }]) {
          assert.equal((await admin(path, { method, headers })).status, 401);
        }
      }
      assert.equal((await admin('', { headers: { Authorization: `Bearer ${KEY}` } })).status, 200);
      await deploy({ adminKeyEnv: 'NOT_SET' });
      const { status, json } = await admin('', { headers: { 'X-Dead-Letter-Key': '' } });
      assert.equal(status, 401);
      assert.match(json.detail, /no admin key/);
    });

    it('make an address wait that keeps guessing', async () => {
      await deploy();
      for (let guess = 0; guess < 20; guess++) await admin('', { headers: { 'X-Dead-Letter-Key': `guess${guess}` } });
      assert.equal((await admin('')).status, 429);
    });

    it('list by pages, and drain', async () => {
      await deployWithLetters('one', 'Two.Words', 'three');
      const { items, ...page } = (await admin('?offset=1&limit=1')).json;
      assert.deepEqual(page, { total: 3, offset: 1, limit: 1 });
      assert.deepEqual(
        items.map(({ event, subject }) => [event, subject]),
        [['Two.Words', 'deadletter.two-words']],
      );
      assert.equal((await admin('')).json.limit, 100);
      for (const query of ['limit=501', 'limit=0', 'offset=-1', 'limit=ten'])
        assert.equal((await admin(`?${query}`)).status, 400, query);
      // A probe gets the last count while NATS is slow to give a new one.
      await waitFor('the letters to be counted', async () => (await get('/health')).dead_letter_count === 3);
      assert.deepEqual((await admin('', { method: 'DELETE' })).json, { drained: 3 });
      assert.equal((await admin('')).json.total, 0);
    });

    it('replay to a given subject, or by a route that was added since', async () => {
      await deployWithLetters('one', 'two');
      const [one, two] = (await admin('')).json.items;
      const replay = ({ id }, query = '') => admin(`/${id}/replay${query}`, { method: 'POST' });
      const unrouted = await replay(one);
      assert.equal(unrouted.status, 422);
      assert.match(unrouted.json.detail, /\?subject=/);
      assert.match((await replay({ id: 'first' })).json.detail, /id is a number/);
      assert.equal((await replay(one, '?subject=hi.*')).status, 400);
      assert.equal((await admin(`/${one.id}/replay`, { body: '{"subject": "hi.by-hand"}' })).json.stream, 'HI');
      assert.equal((await replay(one, '?subject=hi.by-hand')).status, 404);

      await deploy({}, { routes: [{ event: 'two', subject: 'hi.two.((data.name))' }] });
      assert.equal((await replay(two)).status, 200);
      const replayed = (await nats.stored('HI')).slice(-2).map(({ subject, json }) => [subject, json]);
      assert.deepEqual(replayed, [
        ['hi.by-hand', one.payload],
        ['hi.two.n', two.payload],
      ]);
      assert.equal((await admin('')).json.total, 0);
    });
  });
});
