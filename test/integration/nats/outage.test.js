const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const flows = require('../../rig/nats-flows');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { startRelay } = require('../../rig/relay');
const { waitFor } = require('../../rig/wait');

const { catchAll, connectionNode, natsNode, probe, range, waitForSettled, waitForStored } = flows;
const PLANT = { name: 'PLANT', subjects: ['plant.>'] };

/** Counts at 1,000 a second from `msg.payload` until it gets a message without one. */
const counter = {
  id: 'counter',
  type: 'function',
  func: `
    clearInterval(context.get('timer'));
    if (msg.payload === undefined) return { payload: -1 };
    const start = Date.now();
    let sent = 0;
    context.set('timer', setInterval(() => {
      while (sent < Date.now() - start) node.send({ payload: msg.payload + sent++ });
    }, 5));`,
  wires: [['publish']],
};

describe('an outage', () => {
  let red;

  before(async () => {
    red = await startNodeRed();
  });

  describe('under 1,000 values a second', () => {
    let server;

    beforeEach(async () => {
      server = await startNatsServer();
      const publish = natsNode('nats-publish', 'publish', { jetstream: true, subject: 'plant.counter' }, 'out');
      await red.deploy([connectionNode(server, { streams: [PLANT] }), counter, publish, probe('out'), ...catchAll()]);
      await red.inject('counter', { payload: 0 });
    });

    // An entry that is stored and not yet removed would be sent again, to the next test's server.
    afterEach(async () => {
      await red.deploy([]);
      fs.rmSync(path.join(red.userDir, 'plantbus', 'outbox'), { recursive: true, force: true });
    });

    const more = (count) => red.waitForMessages('out', red.messages('out').length + count);

    async function stopAndRead() {
      await waitFor('direct publishing', () => red.messages('out').at(-1).nats.published);
      await red.inject('counter', {});
      await waitFor(
        'the last value',
        async () =>
          (await (await server.manager()).streams.getMessage('PLANT', { last_by_subj: 'plant.counter' })).string() ===
          '-1',
      );
      await waitFor('its confirmation', () => red.messages('out').at(-1).payload === -1);
      assert.deepEqual(red.messages('errors'), []);
      return (await server.stored('PLANT')).slice(0, -1).map(({ json }) => json);
    }

    it('loses and doubles nothing when NATS is killed for 10 s', async () => {
      await more(1000);
      await server.kill();
      await more(10_000);
      await server.start();
      const stored = await stopAndRead();
      assert.deepEqual(stored, range(red.messages('out').length - 1));
    });

    it('stores each confirmed value once and in order when Node-RED is killed too, during the outage and the drain', async () => {
      await more(1000);
      await server.kill();
      await more(3000);
      await red.restart('SIGKILL');
      await red.inject('counter', { payload: 1e6 });
      await more(1000);
      await server.start();
      const { state } = await (await server.manager()).streams.info('PLANT');
      await waitFor(
        'the drain',
        async () => (await (await server.manager()).streams.info('PLANT')).state.messages > state.messages + 50,
        { intervalMs: 1 },
      );
      await red.restart('SIGKILL');
      await red.inject('counter', { payload: 2e6 });
      await more(500);

      const stored = await stopAndRead();
      assert.deepEqual(
        stored,
        [...new Set(stored)].sort((a, b) => a - b),
      );
      const isStored = new Set([...stored, -1]);
      assert.deepEqual(
        red.messages('out').filter(({ payload }) => !isStored.has(payload)),
        [],
      );
    });
  });

  describe('under a durable consumer', () => {
    let server, relay;

    /** The flow holds each message until the node `hold` gets one with `release`. */
    async function start(settings) {
      server = await startNatsServer();
      relay = await startRelay(server.port);
      const func = "if (msg.release) return context.get('held'); context.set('held', msg);";
      await red.deploy([
        connectionNode({ url: `127.0.0.1:${relay.port}` }, { streams: [PLANT] }),
        natsNode(
          'nats-trigger',
          'trigger',
          { jetstream: true, subject: 'plant.>', durable: 'worker', ...settings },
          'hold',
        ),
        {
          id: 'hold',
          type: 'function',
          func: `if (!msg.release) node.send([null, { payload: msg.payload }]); ${func}`,
          outputs: 2,
          wires: [['ack'], ['in']],
        },
        { id: 'ack', type: 'flow-ack', wires: [['acked']] },
        probe('in'),
        probe('acked'),
      ]);
      await red.waitForStatus('trigger', 'green');
      await publish(1);
      await red.waitForMessages('in');
    }

    const publish = async (value) => (await server.client()).jetstream().publish('plant.a', String(value));
    const payloads = async (count) => (await red.waitForMessages('in', count)).map(({ payload }) => payload);

    async function release() {
      const count = red.messages('acked').length;
      await red.inject('hold', { release: true });
      await red.waitForMessages('acked', count + 1);
    }

    it('sends the ack of a message that was accepted while the link was down', async () => {
      await start({ ackWaitMs: 600_000 });
      relay.cut();
      await red.waitForStatus('trigger', 'red');
      await release();
      relay.restore();
      await waitForSettled(server, 'PLANT', 'worker');
    });

    it('does not run a command again whose ack was lost with the link', async () => {
      await start({ ackWaitMs: 3000 });
      relay.goSilent();
      await release();
      relay.cut();
      relay.restore();
      await waitForSettled(server, 'PLANT', 'worker');
      await publish(2);
      assert.deepEqual(await payloads(2), [1, 2]);
      await release();
    });

    it('does not spend an old ack on the new message that has its number after the server came back empty', async () => {
      await start({ ackWaitMs: 600_000, maxInFlight: 2 });
      relay.cut();
      await red.waitForStatus('trigger', 'red');
      await release();
      await server.restart({ emptyStorage: true });
      const manager = await server.manager();
      await manager.streams.add({ ...PLANT });
      await manager.consumers.add('PLANT', { durable_name: 'worker', ack_policy: 'explicit' });
      await publish(2);
      await (await (await server.client()).jetstream().consumers.get('PLANT', 'worker')).next();
      relay.restore();
      await publish(3);
      assert.deepEqual(await payloads(2), [1, 3]);
      assert.equal((await manager.consumers.info('PLANT', 'worker')).num_ack_pending, 2);
      await release();
    });

    it('makes a dead letter of a message during whose last delivery Node-RED was killed', async () => {
      await start({ ackWaitMs: 3000, maxDeliveries: 1 });
      await red.restart('SIGKILL');
      const [letter] = await waitForStored(server, 'DEADLETTER', 1);
      assert.deepEqual([letter.text, letter.headers['Plantbus-Code']], ['1', 'NATS_DELIVERIES_EXHAUSTED']);
      await waitForSettled(server, 'PLANT', 'worker');
      assert.deepEqual(await payloads(1), [1]);
    });
  });
});
