const assert = require('node:assert/strict');
const { exampleFlow, operate } = require('../../rig/examples');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { waitFor } = require('../../rig/wait');

describe('the NATS example', () => {
  let server, red;

  before(async () => {
    server = await startNatsServer();
    red = await startNodeRed({ env: { NATS_URL: server.url } });
  });

  async function deploy(name, edit = (node) => node) {
    await red.deploy(exampleFlow(`nats/${name}`).map(edit));
    return operate(red, `nats/${name}`);
  }

  it('"Store and forward" delivers the readings of an outage in order', async () => {
    await deploy('Store and forward');
    await red.waitForMessages('forward-read');
    await server.kill();
    await waitFor('a queued reading', () => red.messages('forward-sent').some(({ nats }) => nats.queued));
    await server.start();
    const sent = red.messages('forward-sent').map(({ payload }) => payload.at);
    const read = () => [...new Set(red.messages('forward-read').map(({ payload }) => payload.at))];
    await waitFor('the readings', () => read().includes(sent.at(-1)));
    assert.deepEqual(read().slice(0, sent.length), sent);
    assert.equal(red.messages('forward-read')[0].topic, 'readings.Line%201.temperature');
  });

  it('"Commands and dead letters" runs the good command, and the bad one after a replay with a wider schema', async () => {
    const { click } = await deploy('Commands and dead letters');
    await red.waitForStatus('commands-trigger', 'green');
    await red.inject('commands-bad', {});
    assert.deepEqual((await click('set 180', 'command ran')).payload, { celsius: 180 });
    assert.match((await click('list', 'dead letters')).payload.items[0].reason, /"celsius" must be <= 300/);
    await deploy('Commands and dead letters', (node) =>
      node.schema ? { ...node, schema: JSON.parse(JSON.stringify(node.schema).replace('300', '1000')) } : node,
    );
    assert.deepEqual((await click('replay all', 'dead letters')).payload, { replayed: 1, failed: 0 });
    assert.deepEqual((await red.waitForMessages('commands-ran'))[0].payload, { celsius: 900 });
    assert.deepEqual((await click('purge all', 'dead letters')).payload, { purged: 0 });
  });

  it('"Catch errors as dead letters" keeps the text that could not be parsed', async () => {
    const { click } = await deploy('Catch errors as dead letters');
    await click('broken JSON', 'stored');
    const { event, payload } = (await click('list', 'dead letters')).payload.items.at(-1);
    assert.deepEqual([event, payload], ['parse', '{"value": 1']);
  });

  it('"Answer a request" replies through flow-ack', async () => {
    const { click } = await deploy('Answer a request');
    await red.waitForStatus('answer-trigger', 'green');
    assert.equal((await click('100 °C', 'reply')).payload, 212);
  });
});
