const assert = require('node:assert/strict');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { SECRET, eventBody, hmac, postSigned, request, waitForAnswer } = require('../../rig/webhook');

describe('the webhook examples', () => {
  let nats;
  let red;
  let gateway;
  const deploy = (name) => red.deploy(require(`../../../examples/webhook/${name}.json`));
  const subjects = async (stream) => (await nats.stored(stream)).map(({ subject }) => subject);

  before(async () => {
    nats = await startNatsServer();
    const port = await freePort();
    gateway = `http://127.0.0.1:${port}`;
    red = await startNodeRed({
      env: { NATS_URL: nats.url, WEBHOOK_SECRET: SECRET, WEBHOOK_PORT: port, HERMES_PORT: port },
    });
  });

  it('"Webhook into a stream" stores orders, and keeps other events as dead letters', async () => {
    await deploy('Webhook into a stream');
    const asCurl = { 'Content-Type': 'application/x-www-form-urlencoded' };
    for (const event of ['order.created', 'refund']) {
      assert.equal((await postSigned(`${red.url}/orders`, eventBody(event, { id: 1001 }), asCurl)).status, 202);
    }
    assert.deepEqual(await subjects('ORDERS'), ['shop.orders.1001.order-created']);
    assert.deepEqual(await subjects('DEADLETTER'), ['deadletter.refund']);
  });

  it('"GitHub events on a gateway" stores a repeated delivery once', async () => {
    await deploy('GitHub events on a gateway');
    await waitForAnswer(`${gateway}/docs`, 200);
    const body = JSON.stringify({ action: 'opened', repository: { name: 'My.Repo' } });
    const headers = {
      'X-Hub-Signature-256': `sha256=${hmac(body)}`,
      'X-GitHub-Event': 'pull_request',
      'X-GitHub-Delivery': 'd1',
    };
    for (let attempt = 0; attempt < 2; attempt++)
      assert.equal((await request(`${gateway}/github`, { body, headers })).status, 202);
    assert.deepEqual(await subjects('GITHUB'), ['github.my-repo.pull_request-opened']);
  });

  it('"Slack command with a reply" stores the command and answers it', async () => {
    await deploy('Slack command with a reply');
    const [body, time] = ['command=%2Fnote&user_id=U1&text=oven+door', Math.floor(Date.now() / 1000)];
    const headers = {
      'Content-Type': 'application/x-www-form-urlencoded',
      'X-Slack-Request-Timestamp': time,
      'X-Slack-Signature': `v0=${hmac(`v0:${time}:${body}`)}`,
    };
    const { status, json } = await request(`${red.url}/slack`, { body, headers });
    assert.deepEqual([status, json], [200, { text: 'Noted: oven door' }]);
    assert.deepEqual(await subjects('SLACK'), ['slack.commands.u1']);
  });

  it('"Hermes-compatible gateway" also runs in a Node-RED with an editor', async () => {
    await deploy('Hermes-compatible gateway');
    await waitForAnswer(`${gateway}/ready`, 200);
    assert.equal((await postSigned(`${gateway}/webhook`, eventBody('new.thing'))).status, 202);
    assert.deepEqual(await subjects('homeric-deadletter'), ['hi.deadletter.new-thing']);
  });
});
