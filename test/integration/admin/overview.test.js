const assert = require('node:assert/strict');
const { probe } = require('../../rig/nats-flows');
const { startNodeRed } = require('../../rig/node-red');
const { demoTag, startOpcuaServer } = require('../../rig/opcua-server');
const { freePort } = require('../../rig/ports');
const { SECRET, waitForAnswer, webhookIn } = require('../../rig/webhook');

describe("the sidebar's routes", () => {
  let red;

  before(async () => {
    const [plc, port] = await Promise.all([startOpcuaServer({ models: ['demo'] }), freePort()]);
    const items = [{ nodeId: demoTag('Line1.Recipe') }];
    const flow = [
      { id: 'plc', type: 'opcua-connection', endpoint: plc.url, timeoutMs: 30_000 },
      { id: 'monitor', type: 'opcua-monitor', connection: 'plc', items, wires: [['samples']] },
      { id: 'gateway', type: 'webhook-gateway', port },
      webhookIn({ gateway: 'gateway', wires: [] }),
      { id: 'publish', type: 'uns-publish', topic: 'line/count', wires: [['stored']] },
      probe('samples'),
      probe('stored'),
    ];
    red = await startNodeRed({ flow, env: { WEBHOOK_SECRET: SECRET } });
    await red.waitForStatus('publish', 'green');
    await red.inject('publish', { payload: 2n ** 63n });
    await Promise.all([red.waitForMessages('samples'), red.waitForMessages('stored')]);
    await waitForAnswer(`http://127.0.0.1:${port}/webhook`, 401, { body: '{}' });
  });

  it('count the traffic of every kind of connection', async () => {
    const { connections } = (await red.callRoute('nats/connections')).body;
    const traffic = Object.fromEntries(connections.map((each) => [each.id, each.traffic]));
    assert.equal(traffic.plc.samples, 1);
    assert.deepEqual(traffic.gateway, { webhooks: 1 });
    assert.deepEqual(traffic['uns-built-in'], { published: 1, received: 0 });
  });

  it("show and complete the built-in server's topics, with every digit of a value", async () => {
    const namespace = 'mHv1.0';
    const values = ['mHv1.0/line/count', 'mHv1.0/line/missing'];
    const { body } = await red.callRoute('uns/tree', { id: 'uns-built-in', namespace, values });
    assert.deepEqual([body.values[0].text, body.values[1]], ['9223372036854775808', null]);
    const completed = await red.callRoute('uns/topics', { isBuiltIn: true, namespace, text: 'co' });
    assert.deepEqual(completed.body, ['mHv1.0/line/count']);
  });
});
