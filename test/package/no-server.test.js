const assert = require('node:assert/strict');
const { natsNode } = require('../rig/nats-flows');
const { startNatsServer } = require('../rig/nats-server');
const { startNodeRed } = require('../rig/node-red');
const { freePort } = require('../rig/ports');

/** npm leaves the optional server out on Node.js 20, which that package does not declare. */
describe('an install without the optional NATS server', () => {
  it('says how to get one for embedded mode, and meanwhile works with a remote NATS 2.9', async () => {
    const nats = await startNatsServer();
    assert.match((await nats.client()).info.version, /^2\.9\./);
    const publish = { subject: 'plant.a', jetstream: true };
    const red = await startNodeRed({
      env: { NATS_SERVER_BIN: '', PATH: '' },
      flow: [
        { id: 'nats', type: 'nats-connection', servers: nats.url, streams: [{ name: 'PLANT', subjects: ['plant.>'] }] },
        { id: 'own', type: 'nats-connection', mode: 'embedded', embeddedPort: await freePort() },
        natsNode('nats-publish', 'remote', publish, 'out'),
        natsNode('nats-publish', 'embedded', { ...publish, connection: 'own' }),
        { id: 'out', type: 'probe', wires: [] },
      ],
    });
    await red.waitForLog(/NATS_EMBEDDED_NO_BINARY: .*npm install/);
    await red.waitForStatus('remote', 'green');
    await red.inject('remote', { payload: 'stored' });
    await red.waitForMessages('out');
    assert.deepEqual(
      (await nats.stored('PLANT')).map(({ text }) => text),
      ['stored'],
    );
  });
});
