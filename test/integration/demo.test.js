const assert = require('node:assert/strict');
const { once } = require('node:events');
const net = require('node:net');
const path = require('node:path');
const { connect } = require('nats');
const { Child } = require('../rig/child');
const { onCleanup, tempDir } = require('../rig/cleanup');
const { exitCodeOf } = require('../rig/headless');
const { readStream } = require('../rig/nats-server');
const { freePort } = require('../rig/ports');
const { waitFor } = require('../rig/wait');
const { request } = require('../rig/webhook');

function startDemo(ports) {
  const script = path.join(__dirname, '../../demo/start.js');
  const demo = new Child('demo', process.execPath, [script], {
    env: { ...process.env, ...ports, DEMO_DIR: tempDir() },
  });
  onCleanup(() => demo.kill('SIGINT'));
  return demo;
}

describe('the demo', () => {
  it('carries plant values, a webhook and commands, and stops its NATS server on Ctrl-C', async () => {
    const ports = { PORT: await freePort(), NATS_PORT: await freePort(), OPCUA_PORT: await freePort() };
    const demo = startDemo(ports);
    await demo.waitForOutput(/curl .*\n/);
    assert.ok(demo.output.includes(`Editor  http://127.0.0.1:${ports.PORT}/`));
    const nats = await waitFor('NATS', () => connect({ servers: `127.0.0.1:${ports.NATS_PORT}`, reconnect: false }));
    onCleanup(() => nats.close());
    const stored = (stream, test) =>
      waitFor(`a message in ${stream}`, async () => (await readStream(nats, stream)).find(test));
    const press = (id) => request(`http://127.0.0.1:${ports.PORT}/inject/${id}`, { body: '' });

    const [, url, signature, body] = /curl -i (\S+) -H 'X-Webhook-Signature: (\w+)' -d '(.*)'/.exec(demo.output);
    const headers = { 'X-Webhook-Signature': signature, 'Content-Type': 'application/x-www-form-urlencoded' };
    await stored('PLANT', ({ json }) => json.name === 'Line1/Oven/Temperature' && json.statusCode === 'Good');
    assert.equal((await request(url, { body, headers })).status, 202);
    await stored('EVENTS', ({ subject }) => subject === 'events.orders.4711');

    await press('demo-bad');
    await press('demo-good');
    await stored('DEADLETTER', ({ text }) => text === '70000');
    await stored('PLANT', ({ json }) => json.name === 'Line1/Oven/Setpoint' && json.value === 220);
    const setpointTopic = 'mHv1//0.acme.berlin.bakery.Line1.Oven.Setpoint';
    const namespace = await (await nats.jetstreamManager()).streams.find(setpointTopic);
    await stored(namespace, ({ subject, json }) => subject === setpointTopic && json.value === 220);

    assert.deepEqual(await demo.kill('SIGINT'), { code: 0, signal: null });
    await nats.closed();
  });

  it("says what to do when the editor's port is taken", async () => {
    const port = await freePort();
    const squatter = net.createServer().listen(port, '127.0.0.1');
    await once(squatter, 'listening');
    onCleanup(() => squatter.close());
    const demo = startDemo({ PORT: port });
    assert.equal(await exitCodeOf(demo), 1);
    assert.match(demo.output, /is in use.*PORT=1881 npm start/);
  });
});
