const assert = require('node:assert/strict');
const { natsNode, probe } = require('../../rig/nats-flows');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { waitFor } = require('../../rig/wait');
const rig = require('../../rig/webhook');

const { SECRET, TIMESTAMP, eventBody, keepSending, postSigned, rawConnection, request, webhookIn } = rig;
const MIB = 1024 * 1024;

describe('a webhook into JetStream', () => {
  let nats;
  let red;
  let port;
  let run = 0;

  before(async () => {
    [nats, red, port] = await Promise.all([
      startNatsServer(),
      startNodeRed({ env: { WEBHOOK_SECRET: SECRET } }),
      freePort(),
    ]);
  });

  beforeEach(() => run++);

  /** Each test has a stream of its own. */
  function flow(settings) {
    const streams = [{ name: `RUN${run}`, subjects: [`run${run}.>`] }];
    const routes = [{ event: 'agent.*', subject: `run${run}.((data.name))` }];
    return [
      { id: 'nats', type: 'nats-connection', servers: nats.url, reconnectWaitMs: 50, streams },
      { id: 'gateway', type: 'webhook-gateway', port, connection: 'nats' },
      webhookIn({ routes, wires: [['publish'], ['letter']], ...settings }),
      { id: 'publish', type: 'nats-publish', connection: 'nats', jetstream: true, wires: [] },
      { id: 'letter', type: 'deadletter', connection: 'nats', wires: [] },
    ];
  }

  const stored = () => nats.stored(`RUN${run}`);
  const ready = () => rig.waitForAnswer(`http://127.0.0.1:${port}/ready`, 200);

  async function assertEachStoredOnce(accepted) {
    const numbers = (await stored()).map(({ json }) => json.data.n);
    const distinct = new Set(numbers);
    assert.equal(distinct.size, numbers.length);
    assert.deepEqual(
      accepted.filter((n) => !distinct.has(n)),
      [],
    );
  }

  for (const [place, gateway] of [
    ["Node-RED's port", ''],
    ['a gateway', 'gateway'],
  ]) {
    describe(`on ${place}`, () => {
      const url = (path = '/webhook') => (gateway ? `http://127.0.0.1:${port}` : red.url) + path;

      async function deploy(settings) {
        await red.deploy(flow({ gateway, ...settings }));
        await ready();
      }

      it('is in the stream when its 202 comes, with the digits of large numbers', async () => {
        await deploy();
        const data = '{"name":"Öl 1","id":9007199254740993,"price":0.12345678901234567890123}';
        const body = `{ "event":"agent.created" ,\r\n"data":${data},"timestamp":"${TIMESTAMP}"}`;
        assert.equal((await postSigned(url(), body, { 'X-Request-ID': 'r1' })).status, 202);
        const [{ subject, text }] = await stored();
        assert.equal(subject, `run${run}.öl-1`);
        const rest = `"timestamp":"${TIMESTAMP}","request_id":"r1"`;
        assert.equal(text, `{"schema_version":1,"event":"agent.created","data":${data},${rest}}`);
      });

      it('gets 202 twice and is stored once when its delivery id repeats', async () => {
        await deploy();
        for (const key of ['first', 'first', 'second', 'ä "b"', 'ä "b"']) {
          assert.equal(
            (await postSigned(url(), eventBody('agent.x', { key }), { 'Idempotency-Key': key })).status,
            202,
          );
        }
        assert.deepEqual(
          (await stored()).map(({ json }) => json.data.key),
          ['first', 'second', 'ä "b"'],
        );
      });

      it("gets 413 when the body is under the limit but its envelope is over the server's", async () => {
        await deploy({ timeoutMs: 60_000 });
        const padding = 'x'.repeat(MIB - eventBody('agent.x', { padding: '' }).length);
        const { status, json } = await postSigned(url(), eventBody('agent.x', { padding }));
        assert.equal(status, 413);
        assert.match(json.detail, /with its headers/);
        assert.deepEqual(await stored(), []);
      });

      it('gets 404 on a path that was changed or deleted', async () => {
        await deploy();
        const status = async (path) => (await postSigned(url(path), eventBody('agent.x', { path }))).status;
        await red.deploy(flow({ gateway, path: '/moved' }), 'nodes');
        assert.deepEqual([await status('/webhook'), await status('/moved')], [404, 202]);
        await red.deploy(
          flow().filter(({ id }) => id !== 'in'),
          'nodes',
        );
        assert.equal(await status('/moved'), 404);
        assert.deepEqual(
          (await stored()).map(({ json }) => json.data.path),
          ['/moved'],
        );
      });

      it('is neither lost, doubled nor told 404 by deploys under load', async () => {
        await deploy();
        const load = keepSending(url());
        for (const [index, type] of ['nodes', 'full', 'flows'].entries()) {
          await load.waitForMore();
          await red.deploy(flow({ gateway, name: `version ${index}` }), type);
        }
        await load.waitForMore();
        await load.stop();
        assert.deepEqual(
          [...load.others].filter((status) => typeof status === 'number' && status !== 503),
          [],
        );
        await assertEachStoredOnce(load.accepted);
      });

      it('is in the stream if it got 202 during a SIGTERM, and a running request gets its 503', async () => {
        await deploy({ bodyTimeoutMs: 600_000 });
        const unfinished = rawConnection(url());
        unfinished.writeHead({ 'X-Webhook-Signature': '00', 'Content-Length': 10, Expect: '100-continue' });
        assert.equal(await unfinished.status(), 100);
        const load = keepSending(url());
        await load.waitForMore();

        assert.deepEqual(await red.kill('SIGTERM'), { code: 0, signal: null });
        await load.stop();
        await unfinished.closed;
        assert.match(unfinished.received, /HTTP\/1.1 503/);
        assert.deepEqual(red.logLines(/CLOSE_TIMEOUT|Close timed out|WEBHOOK_NOT_CONFIRMED/), []);
        await assertEachStoredOnce(load.accepted);
        await red.start();
      });
    });
  }

  describe('that is under way at a deploy', () => {
    const url = () => `${red.url}/webhook`;

    /** Posts into these nodes, then deploys a change to the webhook, and returns once that has begun to close. */
    async function interrupt(type, nodes) {
      const wires = [['seen', nodes[0].id]];
      const version = (name) => [...flow({ name, timeoutMs: 600_000, wires }), probe('seen'), ...nodes];
      await red.deploy(version('old'));
      await ready();
      const response = postSigned(url(), eventBody('agent.x'));
      await red.waitForMessages('seen');
      const stopsBefore = red.logLines(/Stopping (modified|flows)/).length;
      const deployed = red.deploy(version('new'), type);
      await waitFor('the stop', () => red.logLines(/Stopping (modified|flows)/).length > stopsBefore);
      return async () => (await Promise.all([response, deployed]))[0].status;
    }

    for (const type of ['full', 'flows']) {
      it(`of type ${type} gets 503 before the longest wait, if no node is left to confirm it`, async () => {
        const status = await interrupt(type, [probe('end')]);
        const stoppedAt = performance.now();
        assert.equal(await status(), 503);
        assert.ok(performance.now() - stoppedAt < 9000);
      });
    }

    it('gets 202 if a publish that is in progress is then acknowledged', async () => {
      const client = await nats.client();
      const held = [];
      client.subscribe('held', { callback: (_error, message) => held.push(message) });
      await client.flush();
      const publish = natsNode('nats-publish', 'held', { subject: 'held', jetstream: true, timeoutMs: 60_000 });
      const status = await interrupt('full', [publish]);
      (await waitFor('the publish', () => held[0])).respond('{"stream":"HELD","seq":1}');
      assert.equal(await status(), 202);
    });

    const waitingFlow = [
      { id: 'wait', type: 'delay', pauseType: 'delay', timeout: 1, timeoutUnits: 'hours', wires: [['ack']] },
      { id: 'ack', type: 'flow-ack', wires: [] },
      probe('release', 'wait'),
    ];
    const links = [
      { id: 'from', type: 'link out', links: ['to'] },
      { id: 'to', type: 'link in', wires: [['wait']] },
    ];
    for (const [type, nodes] of Object.entries({ nodes: waitingFlow, flows: [...links, ...waitingFlow] })) {
      it(`of type ${type} gets 202 from nodes that go on running`, async () => {
        const status = await interrupt(type, nodes);
        await red.inject('release', { flush: true });
        assert.equal(await status(), 202);
      });
    }
  });

  it('in immediate mode gets 202 while NATS is away, and is stored once when it is back', async () => {
    await red.deploy(flow({ ackMode: 'immediate' }));
    await ready();
    await nats.kill();
    for (const name of ['a', 'a', 'last']) {
      const response = await postSigned(`${red.url}/webhook`, eventBody('agent.x', { name }), {
        'Idempotency-Key': name,
      });
      assert.equal(response.status, 202);
    }
    await nats.start();
    const names = async () => (await stored()).map(({ json }) => json.data.name);
    await waitFor('the last event', async () => (await names()).includes('last'));
    assert.deepEqual(await names(), ['a', 'last']);
  });

  it('gets 503 while NATS is away, and 202 again without help', async () => {
    await red.deploy(flow());
    await ready();
    const post = (event) => postSigned(`${red.url}/webhook`, eventBody(event));
    await nats.kill();
    for (const event of ['agent.x', 'unrouted']) {
      const { status, headers, json } = await post(event);
      assert.deepEqual([status, headers['retry-after']], [503, '5']);
      assert.ok(!json.detail.includes(String(nats.port)));
    }
    await nats.start();
    await waitFor('a 202', async () => (await post('agent.x')).status === 202);
    assert.equal((await stored()).length, 1);
    const { text } = await request(`http://127.0.0.1:${port}/metrics`);
    assert.match(text, /^plantbus_webhooks_failed_total{reason="nats_not_connected"} [1-9]/m);
  });
});
