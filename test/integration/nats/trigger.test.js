const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { headers } = require('nats');
const flows = require('../../rig/nats-flows');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { waitFor } = require('../../rig/wait');

const { catchAll, connectionNode, natsNode, probe, range, uniqueStream, waitForSettled, waitForStored } = flows;

describe('nats-trigger with JetStream', () => {
  let server, red, prefix, stream, letters;

  before(async () => {
    [server, red] = await Promise.all([startNatsServer(), startNodeRed()]);
  });

  beforeEach(async () => {
    ({ prefix, stream } = uniqueStream());
    letters = `LETTERS_${prefix}`;
    await (await server.manager()).streams.add({ ...stream });
  });

  const ack = (outcome = 'accept', id = 'next') => ({ id, type: 'flow-ack', outcome, wires: [[]] });
  const code = (func, ...wires) => ({ id: 'next', type: 'function', func, outputs: wires.length, wires });
  const payloads = async (count) => (await red.waitForMessages('in', count)).map(({ payload }) => payload);
  const settled = () => waitForSettled(server, stream.name, 'worker');

  function deploy(settings, ...others) {
    const dead = { deadLetterStream: letters, deadLetterPrefix: `dead-${prefix}` };
    const trigger = { subject: `${prefix}.in.>`, jetstream: true, durable: 'worker', ...settings };
    const connection = connectionNode(server, { streams: [stream], ...dead });
    return red.deploy([connection, natsNode('nats-trigger', 'trigger', trigger, 'in'), probe('in', 'next'), ...others]);
  }

  async function publish(values, subject = `${prefix}.in.a`, options = {}) {
    const jetstream = (await server.client()).jetstream({ timeout: 30_000 });
    await Promise.all(values.map((value) => jetstream.publish(subject, String(value), options)));
  }

  it('delivers a stored message with its place in the stream, and acks it when the flow accepts', async () => {
    const sent = headers();
    sent.set('X-Line', '1');
    await publish(['{"n":9007199254740993}'], `${prefix}.in.a`, { headers: sent });
    await deploy({}, ack());
    const [{ topic, payload, nats }] = await red.waitForMessages('in');
    const { time } = await (await server.manager()).streams.getMessage(stream.name, { seq: 1 });
    assert.deepEqual([topic, payload], [`${prefix}.in.a`, { n: 9007199254740993n }]);
    const place = { stream: stream.name, sequence: 1, deliveryCount: 1, timestamp: time.toISOString() };
    assert.deepEqual(nats, { subject: topic, headers: { 'X-Line': '1' }, ...place });
    await settled();
  });

  it('makes one dead letter of a rejected message, also with a Catch node wired to deadletter, and goes on', async () => {
    await publish(['{ "to": "a b" }', `{"to":"${prefix}.out"}`]);
    const forward = { jetstream: true, subject: '((to))', parameters: [{ name: 'to', type: 'subject' }] };
    const store = natsNode('deadletter', 'store', {}, 'stored');
    await deploy(
      {},
      natsNode('nats-publish', 'next', { ...forward, name: 'Forward' }),
      ...catchAll('store'),
      store,
      probe('stored'),
    );
    await Promise.all([red.waitForMessages('stored'), waitForStored(server, stream.name, 3), settled()]);
    const [letter, ...more] = await server.stored(letters);
    assert.deepEqual([letter.subject, letter.text, more], [`dead-${prefix}.${prefix}%2Ein%2Ea`, '{ "to": "a b" }', []]);
    assert.equal(letter.headers['Plantbus-Code'], 'TEMPLATE_VALUE_MISTYPED');
    assert.equal(letter.headers['Plantbus-Original-Subject'], `${prefix}.in.a`);
    assert.equal(letter.headers['Plantbus-Source-Node'], 'nats-publish next Forward');
  });

  it('retries ahead of later messages, and makes the last delivery the only dead letter', async () => {
    await publish(['nowhere', `${prefix}.out`]);
    const forward = { jetstream: true, subject: '((payload))', parameters: [{ name: 'payload', type: 'subject' }] };
    await deploy(
      { maxDeliveries: 2 },
      natsNode('nats-publish', 'next', forward),
      ...catchAll('store'),
      natsNode('deadletter', 'store'),
    );
    assert.deepEqual(await payloads(3), ['nowhere', 'nowhere', `${prefix}.out`]);
    await settled();
    const stored = await server.stored(letters);
    assert.deepEqual(
      stored.map((letter) => [letter.headers['Plantbus-Code'], letter.headers['Plantbus-Deliveries']]),
      [['NATS_NO_STREAM', '2']],
    );
  });

  it('stores what a redelivery publishes once, and each part of a split', async () => {
    await publish(['[7,7,7]']);
    const forward = { jetstream: true, split: true, subject: `${prefix}.out`, acknowledge: false };
    const secondTime = {
      ...code('return msg.nats.duplicate ? [msg] : [null, msg];', ['accept'], ['retry']),
      id: 'judge',
    };
    await deploy(
      { maxInFlight: 5 },
      natsNode('nats-publish', 'next', forward, 'judge'),
      secondTime,
      ack('accept', 'accept'),
      ack('retry', 'retry'),
    );
    await red.waitForMessages('in', 2);
    await settled();
    assert.deepEqual(
      (await server.stored(stream.name)).map(({ text }) => text),
      ['[7,7,7]', '7', '7', '7'],
    );
  });

  it('tells the user to add a flow-ack node when nothing settles a message', async () => {
    await publish([1]);
    await deploy({ ackWaitMs: 1000, maxDeliveries: 1 });
    await red.waitForLog(/NATS_NO_OUTCOME.*flow-ack/);
    assert.equal((await waitForStored(server, letters, 1))[0].headers['Plantbus-Code'], 'NATS_NO_OUTCOME');
  });

  it('acks at once and gives no receipt in immediate mode', async () => {
    await publish([1, 2]);
    await deploy({ ackMode: 'immediate' });
    assert.deepEqual(
      (await red.waitForMessages('in', 2)).map(({ receipt }) => receipt),
      [undefined, undefined],
    );
    await settled();
  });

  it('makes dead letters of messages that are no JSON, fail the schema or are too new, without running them', async () => {
    await publish(['{', '{"value":"x"}', '{"value":1,"schema_version":3}', '{"value":2,"schema_version":2}']);
    const schema = { type: 'object', properties: { value: { type: 'number' } } };
    await deploy({ format: 'json', schema, maxSchemaVersion: 2 }, ack());
    assert.deepEqual(await payloads(1), [{ value: 2, schema_version: 2 }]);
    const stored = await server.stored(letters);
    assert.deepEqual(
      stored.map((letter) => letter.headers['Plantbus-Code']),
      ['NATS_PAYLOAD_NOT_JSON', 'NATS_SCHEMA_MISMATCH', 'NATS_SCHEMA_TOO_NEW'],
    );
    assert.match(stored[1].headers['Plantbus-Reason'], /"value" must be number/);
  });

  it('does not run a command that is older than maxAgeMs', async () => {
    await publish(['old']);
    await sleep(20);
    await deploy({ maxAgeMs: 10 }, ack());
    assert.equal((await waitForStored(server, letters, 1))[0].headers['Plantbus-Code'], 'NATS_MESSAGE_EXPIRED');
    await settled();
    assert.deepEqual(red.messages('in'), []);
  });

  it('starts a new consumer where deliver says', async () => {
    await publish([1], `${prefix}.in.b`);
    await publish([2]);
    await sleep(5);
    await publish([3]);
    const { time } = await (await server.manager()).streams.getMessage(stream.name, { seq: 3 });
    const expected = { all: [1, 2, 3], new: [], last: [3], lastPerSubject: [1, 3], sequence: [2, 3], time: [3] };
    const common = {
      subject: `${prefix}.in.>`,
      jetstream: true,
      ackMode: 'immediate',
      startSequence: 2,
      startTime: time.toISOString(),
    };
    const policies = Object.keys(expected);
    const triggers = policies.flatMap((deliver) => [
      natsNode('nats-trigger', `from-${deliver}`, { ...common, deliver, durable: deliver }, deliver),
      probe(deliver),
    ]);
    await deploy({ enabled: false }, ...triggers);
    for (const deliver of policies) await red.waitForStatus(`from-${deliver}`, 'green');
    await publish([4]);
    for (const [deliver, values] of Object.entries(expected)) {
      const messages = await red.waitForMessages(deliver, values.length + 1);
      assert.deepEqual(
        messages.map(({ payload }) => payload),
        [...values, 4],
        deliver,
      );
    }
  });

  it('keeps its position when its settings change, and refuses a change that would need a reset', async () => {
    await publish([1]);
    await deploy({}, ack());
    await payloads(1);
    await settled();
    await deploy({ deliver: 'new' }, ack());
    await red.waitForStatus('trigger', 'red', /cannot take these settings/);
    await publish([2]);
    await deploy({ subject: `${prefix}.in.*`, ackWaitMs: 5000, maxInFlight: 2000 }, ack());
    assert.deepEqual(await payloads(1), [2]);
    const { config } = await settled();
    assert.deepEqual([config.filter_subject, config.ack_wait, config.max_ack_pending], [`${prefix}.in.*`, 5e9, 16_000]);
  });

  it('makes a deleted consumer again, and a deleted stream', async () => {
    await deploy({}, ack());
    await red.waitForStatus('trigger', 'green');
    const manager = await server.manager();
    await manager.consumers.delete(stream.name, 'worker');
    await publish([1]);
    await payloads(1);
    await settled();
    await manager.streams.delete(stream.name);
    await waitFor('the consumer', () => manager.consumers.info(stream.name, 'worker'));
    await publish([2]);
    assert.deepEqual(await payloads(2), [1, 2]);
  });

  it('takes no more of a deep stream than it has slots, so that no message waits out its ackWaitMs in a queue', async () => {
    await publish(range(3000, 1e6).map((n) => String(n).repeat(200)));
    const stuck = code('if (msg.nats.sequence <= 150) setTimeout(() => node.send(msg), 1);', ['accept']);
    await deploy({ maxInFlight: 3, ackWaitMs: 600_000, format: 'text' }, stuck, ack('accept', 'accept'));
    const seen = await red.waitForMessages('in', 153);
    const { delivered, num_waiting: openPulls } = await waitFor('the acks', async () => {
      const info = await (await server.manager()).consumers.info(stream.name, 'worker');
      return info.ack_floor.stream_seq === 150 && info;
    });
    assert.deepEqual([delivered.stream_seq, delivered.consumer_seq, openPulls], [153, 153, 0]);
    assert.deepEqual(
      seen.map(({ nats }) => [nats.sequence, nats.deliveryCount]),
      range(153, 1).map((n) => [n, 1]),
    );
  });

  it('hands an unsettled message back at a deploy, without waiting for ackWaitMs', async () => {
    await publish([1]);
    await deploy({ ackWaitMs: 600_000 });
    await payloads(1);
    await deploy({ ackWaitMs: 600_000 }, ack());
    assert.equal((await red.waitForMessages('in'))[0].nats.deliveryCount, 2);
  });

  it('says that no stream covers its subject, and starts once one does', async () => {
    await deploy({ subject: `late-${prefix}` }, ack());
    await red.waitForStatus('trigger', 'red', /No stream covers/);
    await (await server.manager()).streams.add({ name: `LATE_${prefix}`, subjects: [`late-${prefix}`] });
    await publish([1], `late-${prefix}`);
    assert.deepEqual(await payloads(1), [1]);
  });
});
