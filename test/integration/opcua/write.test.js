const assert = require('node:assert/strict');
const { startNodeRed } = require('../../rig/node-red');
const { startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { waitFor } = require('../../rig/wait');

const [INT, FLOAT, TEXT, READ_ONLY] = ['Int16', 'Float', 'String', 'ReadOnly'].map((id) => testTag(`Scalar.${id}`));
/** Gives each message a receipt, whose outcome goes to the probe `outcomes`. */
const SOURCE = `
  let isSettled = false;
  const settle = ({ kind }) => { if (!isSettled) node.send([null, { kind }]); isSettled = true; };
  return [{ ...msg, receipt: { settle } }, null];`;

describe('opcua-write', () => {
  let server;
  let red;

  before(async () => {
    [server, red] = await Promise.all([startOpcuaServer({ models: ['values'] }), startNodeRed()]);
  });

  /** Gives a function that sends a message, and waits for what comes out and for its receipt's `outcome`. */
  async function deploy(settings, before) {
    await red.deploy([
      { id: 'plc', type: 'opcua-connection', endpoint: server.url, timeoutMs: 30_000 },
      { id: 'in', type: 'function', func: SOURCE, outputs: 2, wires: [[before ? 'before' : 'write'], ['outcomes']] },
      ...(before ? [{ id: 'before', connection: 'plc', wires: [['write']], ...before }] : []),
      { id: 'write', type: 'opcua-write', connection: 'plc', wires: [['out']], ...settings },
      { id: 'catch', type: 'catch', wires: [['out']] },
      ...['out', 'outcomes'].map((id) => ({ id, type: 'probe', wires: [] })),
    ]);
    await red.waitForStatus('write', 'green');
    return async (msg) => {
      const count = red.messages('out').length;
      await red.inject('in', msg);
      const { kind } = (await red.waitForMessages('outcomes', count + 1))[count];
      return { ...(await red.waitForMessages('out', count + 1))[count], outcome: kind };
    };
  }

  async function writesDuring(work) {
    const { length } = (await server.stats()).writes;
    await work();
    return (await server.stats()).writes.slice(length).map(({ value }) => value);
  }

  it('writes to its own address whatever the message names, passes the payload on, and accepts', async () => {
    const msg = await (await deploy({ nodeId: INT }))({ payload: '42', topic: FLOAT, nodeId: FLOAT });
    assert.equal(await server.get('Scalar.Int16'), 42);
    const result = { nodeId: 'ns=2;s=Scalar.Int16', attributeId: 'Value', dataType: 'Int16', statusCode: 'Good' };
    assert.deepEqual([msg.payload, msg.statusCode, msg.outcome], ['42', 'Good', 'accept']);
    assert.deepEqual(msg.results, [{ ...result, message: 'Written.' }]);
  });

  it('takes each form of message', async () => {
    const write = await deploy({});
    const values = await writesDuring(async () => {
      await write({ topic: INT, payload: 1 });
      await write({ payload: { nodeId: INT, value: 2 } });
      await write({ payload: { [INT]: 3, [TEXT]: 'four' } });
      await write({ payload: [5, 6].map((value) => ({ nodeId: INT, value })) });
      await write({
        items: [
          { nodeId: INT, name: 'a' },
          { nodeId: FLOAT, value: 8 },
        ],
        payload: { a: 7 },
      });
    });
    assert.deepEqual(values, [1, 2, 3, 'four', 5, 6, 7, 8]);
    const { results } = await write({ nodeId: testTag('Scalar.Any'), payload: 1, datatype: 'uint64' });
    assert.equal(results[0].dataType, 'UInt64');
  });

  it('raises an error and rejects when every item fails, and passes on and rejects when some do', async () => {
    const write = await deploy({});
    const refused = await write({ nodeId: INT, payload: 70000 });
    assert.match(refused.error.message, /^OPCUA_VALUE_INVALID: The value 70000 .*Int16/);
    const partial = await write({ payload: { [INT]: 1, [READ_ONLY]: 2, [testTag('Nothing')]: 3 } });
    assert.deepEqual(
      partial.results.map(({ statusCode }) => statusCode),
      ['Good', 'BadNotWritable', 'BadNodeIdUnknown'],
    );
    assert.deepEqual([partial.error, partial.statusCode], [undefined, 'BadNotWritable']);
    assert.deepEqual([refused.outcome, partial.outcome], ['reject', 'reject']);
  });

  it('refuses a target outside its allow list, however it is spelled', async () => {
    const write = await deploy({ allow: ['ns=2;s=Scalar.Int*'] });
    const values = await writesDuring(async () => {
      assert.equal((await write({ nodeId: '/Scalar/Int16', payload: 1 })).outcome, 'accept');
      for (const nodeId of [FLOAT, '/Scalar/Float', 'NS2|String|Scalar.Float']) {
        assert.match((await write({ nodeId, payload: 2 })).error.message, /OPCUA_WRITE_NOT_ALLOWED/);
      }
    });
    assert.deepEqual(values, [1]);
  });

  for (const output of ['value', 'sample']) {
    it(`writes the ${output} from a read of another type to a server that refuses timestamps`, async () => {
      await server.misbehave({ refuseTimestamps: true });
      await server.set('Scalar.Double', output.length);
      const read = { type: 'opcua-read', nodeId: testTag('Scalar.Double'), output };
      assert.equal((await (await deploy({ nodeId: FLOAT }, read))({})).outcome, 'accept');
      assert.equal(await server.get('Scalar.Float'), output.length);
    });
  }

  it('does not blank a tag with the null of a bad sample', async () => {
    const payload = { nodeId: INT, value: null, statusCode: 'BadNoCommunication', sourceTimestamp: null };
    assert.match((await (await deploy({ nodeId: TEXT }))({ payload })).error.message, /is missing/);
  });

  it('does not blank a tag with the null that a read of a list gives for a failure', async () => {
    const write = await deploy({}, { type: 'opcua-read' });
    const values = await writesDuring(() => write({ payload: { [TEXT]: testTag('Nothing'), [INT]: READ_ONLY } }));
    assert.deepEqual(values, [7]);
  });

  it('sends a timestamp when asked', async () => {
    await server.misbehave({ refuseTimestamps: true });
    const { error } = await (await deploy({ nodeId: INT, sendTimestamp: true }))({ payload: 1 });
    assert.match(error.message, /BadWriteNotSupported/);
  });

  it('reads a value back, and fails if the PLC has changed it', async () => {
    const write = await deploy({ nodeId: FLOAT, readBack: true });
    assert.equal((await write({ payload: 0.1 })).results[0].readBack, 0.1);
    await server.call('clamp', 'Scalar.Float', 100);
    const { error, results, outcome } = await write({ payload: 101 });
    assert.match(error.message, /OPCUA_READ_BACK_FAILED/);
    assert.deepEqual([results[0].readBack, outcome], [100, 'reject']);
  });

  it('keeps the order of writes to one tag, on a server that does not', async () => {
    await server.misbehave({ shuffle: true });
    await deploy({});
    const sent = Array.from({ length: 100 }, (_, n) => n);
    const values = await writesDuring(async () => {
      await red.inject('in', ...sent.map((payload) => ({ payload, nodeId: payload % 2 ? INT : '/Scalar/Int16' })));
      await red.waitForMessages('out', sent.length);
    });
    assert.deepEqual(values, sent);
  });

  it('does not repeat a write that got no answer and rejects it, unless it is idempotent', async () => {
    const retry = { attempts: 2, initialDelayMs: 0, onTimeout: true };
    for (const [idempotent, outcome, expected] of [
      [false, 'reject', [9]],
      [true, 'retry', [9, 9]],
    ]) {
      const write = await deploy({ nodeId: INT, timeoutMs: 2500, retry, idempotent });
      await waitFor('its type to be known', async () => (await write({ payload: 0 })).outcome === 'accept');
      await server.misbehave({ unanswered: ['Write'] });
      const values = await writesDuring(async () => {
        const msg = await write({ payload: 9 });
        assert.deepEqual([msg.error.message.split(':')[0], msg.outcome], ['OPCUA_OUTCOME_UNKNOWN', outcome]);
      });
      assert.deepEqual(values, expected);
      await server.misbehave({});
    }
  });

  it('does not repeat a write on which the server has given up waiting for its device', async () => {
    const write = await deploy({ nodeId: INT, retry: { attempts: 2, initialDelayMs: 0, onTimeout: true } });
    for (const status of ['BadTimeout', 'BadRequestTimeout']) {
      for (const writeStatus of [{ item: status }, { service: status }]) {
        await server.misbehave({ writeStatus });
        const values = await writesDuring(async () => {
          const { error, outcome } = await write({ payload: 9 });
          assert.deepEqual([error.message.split(':')[0], outcome], ['OPCUA_OUTCOME_UNKNOWN', 'reject']);
        });
        assert.deepEqual(values, [9]);
      }
    }
  });
});
