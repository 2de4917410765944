const assert = require('node:assert/strict');
const { startNodeRed } = require('../../rig/node-red');
const { SECRET, TIMESTAMP, accepting, eventBody, postSigned, request, webhookIn } = require('../../rig/webhook');

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const env = { WEBHOOK_SECRET: SECRET, SHORT: 'too-short-a-secret' };

describe('webhook-in', () => {
  let red;
  const post = (...args) => postSigned(`${red.url}/webhook`, ...args);

  before(async () => {
    red = await startNodeRed({ env });
  });

  it('sends the envelope, and answers 202 when the flow accepts it', async () => {
    await red.deploy([webhookIn(), ...accepting()]);
    const response = await post(eventBody('Agent.Created', { name: 'a' }), { 'X-Request-ID': 'trace-1' });
    assert.deepEqual([response.status, response.headers['x-request-id']], [202, 'trace-1']);
    assert.deepEqual(response.json, { status: 'accepted', event: 'Agent.Created', request_id: 'trace-1' });

    const [{ payload, webhook, topic }] = await red.waitForMessages('out');
    const envelope = { event: 'Agent.Created', data: { name: 'a' }, timestamp: TIMESTAMP, request_id: 'trace-1' };
    assert.deepEqual(payload, { schema_version: 1, ...envelope });
    assert.deepEqual([webhook.path, webhook.eventSlug, topic], ['/webhook', 'agent-created', undefined]);
    await red.waitForStatus('in', 'green', /^1 accepted$/);
  });

  it('replaces a request id that is not plain', async () => {
    await red.deploy([webhookIn(), ...accepting()]);
    for (const id of ['a b', 'x'.repeat(129), '<b>']) {
      assert.match((await post(eventBody(), { 'X-Request-ID': id })).json.request_id, UUID);
    }
  });

  it('gives a receipt the same id only for the same delivery id on the same path', async () => {
    await red.deploy([webhookIn(), webhookIn({ id: 'other', path: '/other' }), ...accepting()]);
    for (const path of ['/webhook', '/webhook/?attempt=2', '/other']) {
      await postSigned(red.url + path, eventBody(), { 'Idempotency-Key': 'one key' });
    }
    await post(eventBody(), { 'X-Request-ID': 'same' });
    await post(eventBody(), { 'X-Request-ID': 'same' });
    const ids = (await red.waitForMessages('out', 5)).map(({ receipt }) => receipt.deliveryId);
    assert.equal(ids[0], ids[1]);
    assert.equal(new Set(ids).size, 4);
  });

  it('names the field of a body that is not valid', async () => {
    const schema = { properties: { data: { required: ['qty'], properties: { qty: { type: 'integer' } } } } };
    await red.deploy([webhookIn({ schema }), ...accepting()]);
    for (const [body, detail] of [
      ['{"event": ', /not valid JSON/],
      ['', /empty/],
      ['[]', /not a JSON object/],
      [JSON.stringify({ data: {}, timestamp: TIMESTAMP }), /"event" is missing/],
      [eventBody('x'.repeat(257)), /"event" is not valid/],
      [eventBody('a', []), /"data" is not valid/],
      [eventBody().replace('Z"', '"'), /"timestamp" is not valid/],
      [eventBody('a', {}), /"data.qty" is missing/],
      [eventBody('a', { qty: '1' }), /"data.qty" must be integer/],
    ]) {
      const { status, json } = await post(body);
      assert.equal(status, 422, body);
      assert.match(json.detail, detail);
    }
    const huge = eventBody('a', { qty: 1 }).replace(':1', ':12345678901234567890');
    assert.equal((await post(huge, { 'Content-Type': 'text/plain' })).status, 202);
    assert.equal((await red.waitForMessages('out'))[0].payload.data.qty, 12345678901234567890n);
  });

  it('sets the topic by route, and sends other events to output 2 or refuses them', async () => {
    const routes = [{ event: 'agent.*', subject: 'hi.((data.hostId|data.host)).((data.name))' }];
    await red.deploy([
      webhookIn({ routes, wires: [['out'], ['unrouted']] }),
      webhookIn({ id: 'strict', path: '/strict', routes, unrouted: 'refuse' }),
      { id: 'unrouted', type: 'probe', wires: [['ack']] },
      ...accepting(),
    ]);
    await post(eventBody('agent.created', { host: 'Node 1.Example' }));
    assert.equal((await red.waitForMessages('out'))[0].topic, 'hi.node-1-example.unknown');
    assert.equal((await post(eventBody('other'))).status, 202);
    assert.equal((await red.waitForMessages('unrouted'))[0].webhook.unrouted, true);
    const refused = await postSigned(`${red.url}/strict`, eventBody('other'));
    assert.equal(refused.status, 422);
    assert.match(refused.json.detail, /Unknown event type "other"/);
  });

  it('answers 503 for retry and 422 for reject', async () => {
    await red.deploy([webhookIn(), ...accepting({ outcome: 'retry' })]);
    const retry = await post();
    assert.deepEqual([retry.status, retry.headers['retry-after']], [503, '5']);
    await red.deploy([webhookIn(), ...accepting({ outcome: 'reject' })]);
    assert.equal((await post()).status, 422);
  });

  it('answers 503 when nothing confirms the event, and says what to add', async () => {
    await red.deploy([webhookIn({ timeoutMs: 50, wires: [] })]);
    assert.equal((await post()).status, 503);
    await red.waitForLog(/WEBHOOK_NOT_CONFIRMED.*flow-ack/);
  });

  it('answers before the flow runs in immediate mode', async () => {
    await red.deploy([webhookIn({ ackMode: 'immediate' }), ...accepting({ outcome: 'reject' })]);
    assert.equal((await post()).status, 202);
    await red.waitForMessages('out');
  });

  it("sends the flow's own response, and the standard one if that cannot be sent", async () => {
    const func = `const { data } = msg.payload;
      Object.assign(msg, data);
      if (data.cycle) msg.payload.self = msg.payload;
      return msg;`;
    await red.deploy([
      webhookIn({ wires: [['shape']] }),
      { id: 'shape', type: 'function', func, wires: [['ack']] },
      { id: 'ack', type: 'flow-ack', respond: true, wires: [] },
    ]);
    const respond = async (data) => {
      const { status, text } = await post(eventBody('a', data), { 'X-Request-ID': 'r' });
      return [status, text];
    };
    assert.deepEqual(await respond({ payload: { ok: 1 }, statusCode: '201' }), [201, '{"ok":1}']);
    assert.deepEqual(await respond({ payload: '<b>ä', statusCode: 99 }), [202, '<b>ä']);
    assert.deepEqual(await respond({ payload: 'dropped', statusCode: 204 }), [204, '']);
    assert.deepEqual(await respond({ cycle: true }), [202, '{"status":"accepted","event":"a","request_id":"r"}']);
  });

  it('allows 60 requests a minute by default, and counts wrong signatures too', async () => {
    await red.deploy([webhookIn({ rateLimit: undefined }), ...accepting()]);
    assert.equal((await request(`${red.url}/webhook`, { body: '{}' })).status, 401);
    const responses = await Promise.all(Array.from({ length: 60 }, () => post()));
    const refused = responses.filter(({ status }) => status !== 202);
    assert.deepEqual(
      refused.map(({ status }) => status),
      [429],
    );
    assert.ok(Number(refused[0].headers['retry-after']) >= 1 && Number(refused[0].headers['retry-after']) <= 60);
  });

  it('runs without a secret only when that is allowed, and then warns', async () => {
    await red.deploy([
      webhookIn({ secretEnv: 'NOT_SET' }),
      webhookIn({ id: 'open', path: '/open', secretEnv: '', allowUnsigned: true }),
      webhookIn({ id: 'signed', path: '/signed', allowUnsigned: true }),
      ...accepting(),
    ]);
    await red.waitForStatus('in', 'red', /"secret" is not set/);
    await red.waitForStatus('open', 'yellow', /no signature check/);
    await red.waitForLog(/WEBHOOK_UNSIGNED/);
    const status = async (path) => (await request(red.url + path, { body: eventBody() })).status;
    assert.deepEqual([await status('/webhook'), await status('/open'), await status('/signed')], [404, 202, 401]);
  });

  it('stops only the node with a bad setting, and names the setting', async () => {
    const broken = [
      [{ secretEnv: 'SHORT' }, /"secret" must have 32 characters/],
      [{ scheme: 'standard' }, /"secret" must be whsec_/],
      [{ path: '/hooks/:id' }, /"path" is not valid/],
      [{ path: 'webhook/' }, /belongs to another webhook-in/],
      [{ path: '/flows' }, /belongs to the editor/],
      [{ rateLimit: '60/week' }, /"rateLimit" is not valid/],
      [{ schema: { type: 'thing' } }, /"schema" is no valid JSON Schema/],
      [{ routes: [{ event: 'a', subject: 'a.((name))' }] }, /"routes\[0\].subject" is not valid/],
      [{ gateway: 'gone' }, /webhook-gateway node "gone" is missing/],
    ];
    const nodes = broken.map(([settings], index) => webhookIn({ id: `bad${index}`, path: `/${index}`, ...settings }));
    await red.deploy([webhookIn(), ...nodes, ...accepting()]);
    for (const [index, [, text]] of broken.entries()) await red.waitForStatus(`bad${index}`, 'red', text);
    assert.equal((await post()).status, 202);
    assert.ok(!red.log.includes(env.SHORT));
  });

  it('leaves other methods and paths to http in nodes, with their bodies parsed', async () => {
    const httpIn = (method, url) => ({ id: method, type: 'http in', method, url, wires: [['reply']] });
    await red.deploy([
      webhookIn(),
      ...accepting(),
      httpIn('get', '/webhook'),
      httpIn('post', '/echo'),
      { id: 'reply', type: 'http response', wires: [] },
    ]);
    assert.equal((await request(`${red.url}/webhook?challenge=7`)).text, '{"challenge":"7"}');
    assert.equal((await postSigned(`${red.url}/echo`, '{ "a": 1 }')).text, '{"a":1}');
  });
});

describe("webhook-in under other settings of Node-RED's port", () => {
  it('is served under httpNodeRoot, behind httpNodeAuth, and beside an editor that has moved', async () => {
    // Node-RED takes a password of 32 characters as an MD5 hash: this one is of "password".
    const httpNodeAuth = { user: 'user', pass: '5f4dcc3b5aa765d61d8327deb882cf99' };
    const red = await startNodeRed({
      env,
      settings: { httpNodeRoot: '/red/api', httpAdminRoot: '/red', httpNodeAuth },
    });
    const origin = red.url;
    red.url = `${origin}/red`;
    await red.deploy([webhookIn(), ...accepting()]);
    const status = async (path, auth) => (await postSigned(origin + path, ` ${eventBody()} `, {}, { auth })).status;
    assert.equal(await status('/red/api/webhook', 'user:password'), 202);
    assert.equal(await status('/red/api/webhook'), 401);
    assert.equal(await status('/webhook', 'user:password'), 404);
  });
});
