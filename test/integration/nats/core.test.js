const assert = require('node:assert/strict');
const net = require('node:net');
const { onCleanup } = require('../../rig/cleanup');
const { catchAll, connectionNode, natsNode, probe, range, waitForStored } = require('../../rig/nats-flows');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { waitFor } = require('../../rig/wait');

describe('core NATS', () => {
  let server, client, red;

  before(async () => {
    [server, red] = await Promise.all([startNatsServer(), startNodeRed()]);
    client = await server.client();
  });

  const trigger = (settings, ...targets) =>
    natsNode('nats-trigger', 'trigger', { subject: 'in.>', ...settings }, ...targets);
  const ack = (settings) => ({ id: 'ack', type: 'flow-ack', wires: [[]], ...settings });
  const code = (func, target) => ({ id: 'code', type: 'function', func, wires: [[target]] });
  const dropped = () => Number(/(\d+) dropped/.exec(red.statuses('trigger').at(-1).text)?.[1]);

  async function deploy(...nodes) {
    const streams = [{ name: 'OUT', subjects: ['out.>'] }];
    await red.deploy([connectionNode(server, { streams }), ...catchAll(), probe('out'), ...nodes]);
    for (const { id, connection } of nodes) if (connection) await red.waitForStatus(id, 'green');
  }

  describe('nats-trigger', () => {
    it('reads JSON, else text, else bytes, and gives a plain message no receipt', async () => {
      await deploy(trigger({}, 'out'));
      for (const data of ['\uFEFF{"a":1}', '42', '42 °C', '', Buffer.from([255, 0])]) client.publish('in.a', data);
      const messages = await red.waitForMessages('out', 5);
      assert.deepEqual(
        messages.map(({ payload }) => payload),
        [{ a: 1 }, 42, '42 °C', '', Buffer.from([255, 0])],
      );
      assert.deepEqual([messages[0].topic, messages[0].receipt], ['in.a', undefined]);
    });

    it('gives JSON that is too deep to clone as text, also at a fork of the wires', async () => {
      await deploy(trigger({}, 'out', 'copy'), probe('copy'));
      const nested = (levels) => '{"a":'.repeat(levels) + 1 + '}'.repeat(levels);
      for (const levels of [100_000, 500]) client.publish('in.a', nested(levels));
      const [tooDeep, deepest] = await red.waitForMessages('copy', 2);
      assert.equal(tooDeep.payload, nested(100_000));
      assert.deepEqual(deepest.payload, JSON.parse(nested(500)));
    });

    it('takes headers that the client library would refuse', async () => {
      await deploy(trigger({ format: 'text' }, 'out'));
      const block = 'NATS/1.0\r\nFüll höhe: 1\r\n__proto__: x\r\nA: 1\r\nA: 2\r\n\r\n';
      const size = Buffer.byteLength(block);
      const socket = net.connect(server.port, '127.0.0.1').resume();
      onCleanup(() => socket.destroy());
      socket.write(`CONNECT {"headers":true}\r\nHPUB in.a ${size} ${size + 1}\r\n${block}7\r\n`);
      const [{ payload, nats }] = await red.waitForMessages('out');
      assert.deepEqual(
        [payload, Object.entries(nats.headers)],
        [
          '7',
          [
            ['Füll höhe', '1'],
            ['__proto__', 'x'],
            ['A', ['1', '2']],
          ],
        ],
      );
    });

    it('shares messages within a queue group', async () => {
      await deploy(
        trigger({ queue: 'q' }, 'out'),
        natsNode('nats-trigger', 'twin', { subject: 'in.>', queue: 'q' }, 'other'),
        probe('other'),
      );
      for (const n of range(200)) client.publish('in.a', String(n));
      const both = () => [...red.messages('out'), ...red.messages('other')].map(({ payload }) => payload);
      await waitFor('all', () => new Set(both()).size === 200);
      assert.equal(both().length, 200);
      assert.ok(red.messages('out').length > 0 && red.messages('other').length > 0);
    });

    it('keeps a message that fails the schema as a dead letter, and makes none of the traffic that this causes', async () => {
      await deploy(trigger({ subject: '>', schema: { type: 'number' } }, 'out'));
      client.publish('in.a', 'bad');
      await waitForStored(server, 'DEADLETTER', 1);
      client.publish('in.a', '1');
      await red.waitForMessages('out');
      assert.deepEqual(
        (await server.stored('DEADLETTER')).map(({ text }) => text),
        ['bad'],
      );
    });

    it('drops and counts what a busy flow cannot take, and accounts for every message', async () => {
      const busy = code('const end = Date.now() + 2; while (Date.now() < end); return msg;', 'out');
      await deploy(trigger({ maxPending: 100 }, 'code'), busy);
      for (const n of range(20_000)) client.publish('in.a', String(n));
      await waitFor('every message to be counted', () => dropped() + red.messages('out').length === 20_000);
      assert.ok(dropped() > 10_000);
      await red.waitForLog(/NATS_SLOW_FLOW: Messages/);
      assert.equal(red.logLines(/NATS_SLOW_FLOW: Messages/).length, 1);
    });

    it('holds messages back from a flow that waits, when told to wait for it', async () => {
      await deploy(trigger({ waitForFlow: true, maxInFlight: 2, maxPending: 10, ackWaitMs: 600_000 }, 'out'));
      for (const n of range(2)) client.publish('in.a', String(n));
      await red.waitForMessages('out', 2);
      for (const n of range(98)) client.publish('in.a', String(n));
      await waitFor('the drops', () => dropped() === 88);
      assert.equal(red.messages('out').length, 2);

      await deploy(
        trigger({ waitForFlow: true }, 'code'),
        code('setTimeout(() => node.send(msg), 5 - msg.payload);', 'ack'),
        ack({ wires: [['out']] }),
      );
      for (const n of range(5)) client.publish('in.a', String(n));
      assert.deepEqual(
        (await red.waitForMessages('out', 5)).map(({ payload }) => payload),
        range(5),
      );
    });

    it('stores each of two equal requests, and leaves the reply to the flow', async () => {
      const store = natsNode(
        'nats-publish',
        'store',
        { jetstream: true, subject: 'out.a', acknowledge: false },
        'code',
      );
      await deploy(
        trigger({}, 'store'),
        store,
        code('msg.payload = msg.nats.sequence; return msg;', 'ack'),
        ack({ respond: true }),
      );
      const ask = async () => (await client.request('in.a', 'same', { timeout: 30_000 })).string();
      assert.deepEqual([await ask(), await ask()], ['1', '2']);
    });
  });

  describe('nats-request', () => {
    const request = (settings) => natsNode('nats-request', 'request', { timeoutMs: 30_000, ...settings }, 'out');

    it('gets the reply of a flow that ends in flow-ack', async () => {
      const double = code(
        'msg.payload = { twice: 2 * msg.payload.n, line: msg.nats.headers["X-Line"] }; return msg;',
        'ack',
      );
      const templates = { subject: 'in.((line))', payload: '{"n": ((n))}', headers: '{"X-Line": ((line))}' };
      await deploy(trigger({}, 'code'), double, ack({ respond: true }), request(templates));
      await red.inject('request', { payload: { line: 1, n: 21 } });
      const [{ payload, nats }] = await red.waitForMessages('out');
      const { replySubject, ...rest } = nats;
      assert.deepEqual(payload, { twice: 42, line: '1' });
      assert.deepEqual(rest, { subject: 'in.1', reply: '{"twice":42,"line":"1"}', replySize: 23, headers: {} });
      assert.match(replySubject, /^_INBOX\./);
    });

    it('tells no responders, a timeout and a failed responder apart', async () => {
      const silent = client.subscribe('silent');
      onCleanup(() => silent.unsubscribe());
      await client.flush();
      await deploy(trigger({}, 'ack'), ack({ outcome: 'reject' }), request(), {
        ...request({ timeoutMs: 100 }),
        id: 'hasty',
      });
      await red.inject('request', { topic: 'nobody' }, { topic: 'in.a' });
      await red.inject('hasty', { topic: 'silent' });
      const errors = await red.waitForMessages('errors', 3);
      assert.deepEqual(Object.fromEntries(errors.map(({ topic, error }) => [topic, error.code])), {
        nobody: 'NATS_NO_RESPONDERS',
        silent: 'NATS_TIMEOUT',
        'in.a': 'NATS_SERVICE_ERROR',
      });
    });

    it('retries a responder that is not ready', async () => {
      const secondTime = {
        ...code("context.set('n', (context.get('n') ?? 0) + 1); return context.get('n') > 1 ? [msg] : [null, msg];"),
        outputs: 2,
        wires: [['ack'], ['later']],
      };
      await deploy(
        trigger({}, 'code'),
        secondTime,
        ack({ respond: true }),
        ack({ id: 'later', outcome: 'retry' }),
        request({ retry: { attempts: 2, initialDelayMs: 1 } }),
      );
      await red.inject('request', { topic: 'in.a', payload: 'echo' });
      assert.equal((await red.waitForMessages('out'))[0].payload, 'echo');
    });
  });
});
