const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { waitFor } = require('../../rig/wait');

describe('the NATS example', () => {
  let server, red;

  before(async () => {
    server = await startNatsServer();
    red = await startNodeRed({ env: { NATS_URL: server.url } });
  });

  /** Probes stand in for the Debug nodes. */
  function deploy(name, edit = (text) => text) {
    const text = fs.readFileSync(path.join(__dirname, '../../../examples/nats', `${name}.json`), 'utf8');
    return red.deploy(
      JSON.parse(edit(text)).map((node) => (node.type === 'debug' ? { ...node, type: 'probe' } : node)),
    );
  }

  async function click(id, output) {
    const count = red.messages(output).length;
    await red.inject(id, {});
    return (await red.waitForMessages(output, count + 1))[count].payload;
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
    await deploy('Commands and dead letters');
    await red.waitForStatus('commands-trigger', 'green');
    await red.inject('commands-bad', {});
    assert.deepEqual(await click('commands-good', 'commands-ran'), { celsius: 180 });
    assert.match((await click('commands-list', 'commands-result')).items[0].reason, /"celsius" must be <= 300/);
    await deploy('Commands and dead letters', (text) => text.replace('"maximum": 300', '"maximum": 1000'));
    assert.deepEqual(await click('commands-replay', 'commands-result'), { replayed: 1, failed: 0 });
    assert.deepEqual((await red.waitForMessages('commands-ran'))[0].payload, { celsius: 900 });
    assert.deepEqual(await click('commands-purge', 'commands-result'), { purged: 0 });
  });

  it('"Catch errors as dead letters" keeps the text that could not be parsed', async () => {
    await deploy('Catch errors as dead letters');
    await click('caught-send', 'caught-stored');
    const { event, payload } = (await click('caught-list', 'caught-result')).items.at(-1);
    assert.deepEqual([event, payload], ['parse', '{"value": 1']);
  });

  it('"Answer a request" replies through flow-ack', async () => {
    await deploy('Answer a request');
    await red.waitForStatus('answer-trigger', 'green');
    assert.equal(await click('answer-ask', 'answer-reply'), 212);
  });
});
