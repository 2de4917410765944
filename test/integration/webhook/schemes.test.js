const assert = require('node:assert/strict');
const { Webhook } = require('standardwebhooks');
const Stripe = require('stripe');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { waitFor } = require('../../rig/wait');
const { SECRET, TIMESTAMP, accepting, hmac, request, waitForAnswer, webhookIn } = require('../../rig/webhook');

const PREVIOUS = 'the-previous-secret-of-32-characters';
const whsec = (secret) => `whsec_${Buffer.from(secret).toString('base64')}`;
const now = () => Math.floor(Date.now() / 1000);

const BODY = `{ "event" :"Füllhöhe.high",\n\t"data": {"level": 7, "note": "✓ 日本"}, "timestamp": "${TIMESTAMP}",
  "action": "opened", "type": "invoice.paid", "id": "evt_1", "event_id": "Ev1", "meta": {"kind": "ticket.new"} }  `;

function standardHeaders(prefix, secret, time) {
  const signature = new Webhook(whsec(secret)).sign('msg_1', new Date(time * 1000), BODY);
  return {
    [`${prefix}-id`]: 'msg_1',
    [`${prefix}-timestamp`]: time,
    [`${prefix}-signature`]: `v1,${'A'.repeat(43)}= v1a,other ${signature}`,
  };
}

const SCHEMES = {
  hmac: {
    sign: (secret) => ({ 'X-Webhook-Signature': hmac(BODY, { secret }), 'Idempotency-Key': 'key-1' }),
    expected: ['Füllhöhe.high', 'key-1'],
  },
  github: {
    sign: async (secret) => ({
      'X-Hub-Signature-256': await (await import('@octokit/webhooks-methods')).sign(secret, BODY),
      'X-GitHub-Event': 'issues',
      'X-GitHub-Delivery': 'guid-1',
    }),
    expected: ['issues.opened', 'guid-1'],
  },
  slack: {
    sign: (secret, time) => ({
      'X-Slack-Signature': `v0=${hmac(`v0:${time}:${BODY}`, { secret })}`,
      'X-Slack-Request-Timestamp': time,
    }),
    expected: ['invoice.paid', 'Ev1'],
    isTimed: true,
  },
  stripe: {
    sign(secret, timestamp) {
      const header = Stripe.webhooks.generateTestHeaderString({ payload: BODY, secret, timestamp });
      return { 'Stripe-Signature': `${header.replace(',', `,v1=${'0'.repeat(64)},`)},v0=abc` };
    },
    expected: ['invoice.paid', 'evt_1'],
    isTimed: true,
  },
  standard: {
    settings: { secretEnv: 'STANDARD', previousSecretEnv: 'STANDARD_PREVIOUS' },
    sign: (secret, time) => standardHeaders('webhook', secret, time),
    expected: ['invoice.paid', 'msg_1'],
    isTimed: true,
  },
  gitlab: {
    sign: (secret) => ({ 'X-Gitlab-Token': secret, 'X-Gitlab-Event': 'Push Hook', 'Idempotency-Key': 'key-2' }),
    expected: ['Push Hook', 'key-2'],
  },
  shopify: {
    sign: (secret) => ({
      'X-Shopify-Hmac-SHA256': hmac(BODY, { secret, encoding: 'base64' }),
      'X-Shopify-Topic': 'orders/create',
      'X-Shopify-Webhook-Id': 'shop-1',
    }),
    expected: ['orders/create', 'shop-1'],
  },
  custom: {
    settings: {
      signatureHeader: 'X-Proof',
      signaturePrefix: 'mac=',
      signatureEncoding: 'base64',
      signatureHash: 'sha512',
      eventPath: 'missing|meta.kind',
      deliveryIdPath: 'header:X-Try',
    },
    sign: (secret) => ({
      'X-Proof': `mac=${hmac(BODY, { secret, hash: 'sha512', encoding: 'base64' })}`,
      'X-Try': '9',
    }),
    expected: ['ticket.new', '9'],
  },
};

describe('signature schemes', () => {
  const origins = {};
  let red;

  before(async () => {
    const port = await freePort();
    const nodes = Object.entries(SCHEMES).flatMap(([scheme, { settings }]) =>
      ['', 'gateway'].map((gateway) =>
        webhookIn({ id: `${scheme}-${gateway}`, gateway, scheme, path: scheme, previousSecretEnv: 'OLD', ...settings }),
      ),
    );
    red = await startNodeRed({
      env: { WEBHOOK_SECRET: SECRET, OLD: PREVIOUS, STANDARD: whsec(SECRET), STANDARD_PREVIOUS: whsec(PREVIOUS) },
      flow: [
        { id: 'gateway', type: 'webhook-gateway', port },
        ...nodes,
        webhookIn({ id: 'timeless', scheme: 'stripe', path: '/timeless', toleranceMs: 0 }),
        ...accepting(),
      ],
    });
    Object.assign(origins, { "Node-RED's port": red.url, 'a gateway': `http://127.0.0.1:${port}` });
    await waitForAnswer(`${origins['a gateway']}/ready`);
  });

  function post(url, headers, body = BODY) {
    return request(url, { body, headers: { 'Content-Type': 'application/json', ...headers } });
  }

  function messageOf({ headers }) {
    const isAnswered = ({ payload }) => payload.request_id === headers['x-request-id'];
    return waitFor('the message', () => red.messages('out').find(isAnswered));
  }

  for (const place of ["Node-RED's port", 'a gateway']) {
    for (const [scheme, { sign, expected, isTimed }] of Object.entries(SCHEMES)) {
      const send = (headers, body) => post(`${origins[place]}/${scheme}`, headers, body);
      const accepted = scheme === 'slack' ? 200 : 202;

      it(`${scheme} on ${place} verifies odd spacing and non-ASCII text, with either secret`, async () => {
        for (const secret of [SECRET, PREVIOUS]) {
          const headers = await sign(secret, now());
          const response = await send({ ...headers, Authorization: 'Basic abc', Cookie: 'a=b', 'User-Agent': 'test' });
          assert.equal(response.status, accepted, response.text);
          const { payload, webhook } = await messageOf(response);
          assert.deepEqual([payload.event, webhook.deliveryId, webhook.scheme], [...expected, scheme]);
          assert.deepEqual(payload.data, scheme === 'hmac' ? JSON.parse(BODY).data : JSON.parse(BODY));
          assert.equal(webhook.headers['user-agent'], 'test');
          assert.doesNotMatch(Object.keys(webhook.headers).join(), /signature|token|hmac|proof|authorization|cookie/);
        }
      });

      it(`${scheme} on ${place} refuses what is unsigned, changed, stale or signed by another`, async () => {
        const refused = [await send({}), await send(await sign(`${SECRET}x`, now()))];
        // GitLab sends a token, which does not cover the body.
        if (scheme !== 'gitlab') refused.push(await send(await sign(SECRET, now()), BODY.replace('7', '8')));
        if (isTimed)
          refused.push(await send(await sign(SECRET, now() - 400)), await send(await sign(SECRET, now() + 400)));
        for (const { status, json, headers } of refused) {
          assert.equal(status, 401);
          assert.equal(json.request_id, headers['x-request-id']);
          assert.match(json.detail, /is missing|does not match|too old|in the future/);
        }
      });
    }
  }

  it('hmac takes a prefix, upper case and the GitHub header, but nothing after the digits', async () => {
    const status = async (headers) => (await post(`${red.url}/hmac`, headers)).status;
    assert.equal(await status({ 'X-Webhook-Signature': `sha256=${hmac(BODY).toUpperCase()}` }), 202);
    assert.equal(await status({ 'X-Hub-Signature-256': `sha256=${hmac(BODY)}` }), 202);
    for (const wrong of [`${hmac(BODY)}zz`, `${hmac(BODY)}0`, hmac(BODY).slice(0, 62), 'sha256=', 'é'.repeat(64)]) {
      assert.equal(await status({ 'X-Webhook-Signature': wrong }), 401, wrong);
    }
  });

  it('standard takes the svix- headers, and covers the id', async () => {
    const headers = standardHeaders('svix', SECRET, now());
    assert.equal((await post(`${red.url}/standard`, headers)).status, 202);
    assert.equal((await post(`${red.url}/standard`, { ...headers, 'svix-id': 'msg_2' })).status, 401);
  });

  it('takes any age with a tolerance of 0', async () => {
    assert.equal((await post(`${red.url}/timeless`, SCHEMES.stripe.sign(SECRET, 1000))).status, 202);
  });

  describe('slack', () => {
    function postAsSlack(body, headers = {}) {
      const time = now();
      const signed = { 'X-Slack-Signature': `v0=${hmac(`v0:${time}:${body}`)}`, 'X-Slack-Request-Timestamp': time };
      return post(`${red.url}/slack`, { ...signed, ...headers }, body);
    }

    it('answers a signed url_verification itself, and gives other events an empty 200', async () => {
      const handshake = JSON.stringify({ type: 'url_verification', challenge: 'abc' });
      assert.deepEqual((await postAsSlack(handshake)).json, { challenge: 'abc' });
      assert.equal((await postAsSlack(handshake, { 'X-Slack-Signature': 'v0=00' })).status, 401);

      const response = await postAsSlack(JSON.stringify({ type: 'event_callback', event: { type: 'app_mention' } }));
      assert.deepEqual([response.status, response.text], [200, '']);
      assert.equal((await messageOf(response)).payload.event, 'app_mention');
      assert.ok(!red.messages('out').some(({ payload }) => payload.event === 'url_verification'));
    });

    it('reads commands and interactions from forms', async () => {
      const form = { 'Content-Type': 'application/x-www-form-urlencoded' };
      const command = await messageOf(await postAsSlack('command=%2Fdeploy&text=line+1', form));
      assert.deepEqual([command.payload.event, command.payload.data.text], ['/deploy', 'line 1']);
      const click = await messageOf(
        await postAsSlack(`payload=${encodeURIComponent('{"type":"block_actions"}')}`, form),
      );
      assert.deepEqual(click.payload.data, { type: 'block_actions' });
    });
  });

  it('keeps the secrets out of the log and the messages', () => {
    for (const secret of [SECRET, PREVIOUS])
      assert.ok(!(red.log + JSON.stringify(red.messages('out'))).includes(secret));
  });
});
