const assert = require('node:assert/strict');
const { startNodeRed } = require('../../rig/node-red');
const { connectClient } = require('../../rig/opcua-client');
const { deployOpcuaNode } = require('../../rig/opcua-node-flow');
const { startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { startRelay } = require('../../rig/relay');
const { waitFor } = require('../../rig/wait');

const method = (name) => testTag(`Press.${name}`);
const START = { Speed: 0.1, Label: 'a' };
const RETRY = { attempts: 3, initialDelayMs: 10, onTimeout: true };

describe('opcua-call', () => {
  let server;
  let red;
  const deploy = async (settings, endpoint = server.url) =>
    (await deployOpcuaNode(red, endpoint, { type: 'opcua-call', ...settings })).ask;
  const called = async () => (await server.call('takeCalls')).map(({ name }) => name);

  before(async () => {
    [server, red] = await Promise.all([startOpcuaServer({ models: ['structures', 'methods'] }), startNodeRed()]);
  });
  beforeEach(() => server.call('takeCalls'));

  describe('arguments', () => {
    it('go by name, by position or with their types, and the results come in the same form', async () => {
      const ask = await deploy({ objectId: testTag('Press'), methodId: method('Start') });
      const byName = await ask({ payload: { label: 'a', Speed: '0.1' }, mine: 1 });
      assert.deepEqual([byName.payload, byName.statusCode, byName.mine], [{ Running: true, Speed: 0.1 }, 'Good', 1]);
      assert.ok(byName.executionTime >= 0);
      const { Browse } = (await server.stats()).requests;
      assert.deepEqual((await ask({ payload: [0.1, 'a'] })).payload, [true, 0.1]);
      const typed = [
        { dataType: 'Float', value: 0.1 },
        { dataType: 12, value: 'a' },
      ];
      assert.deepEqual((await ask({ payload: typed })).payload, [true, 0.1]);
      assert.equal((await server.stats()).requests.Browse, Browse, 'the signature is read once');
      assert.equal((await red.waitForMessages('out', 3)).length, 3);
    });

    it('may be a nested structure by name', async () => {
      const ask = await deploy({ methodId: '/Press/Load' });
      const axis = { _typeName: 'Axis', Position: 0.1, Count: '-9223372036854775808' };
      const machine = {
        Name: 'M',
        Mode: 5,
        Main: axis,
        Axes: [axis, axis],
        Limits: [],
        Since: '2026-03-01T08:00:00.000Z',
      };
      const Counts = ['18446744073709551615'];
      const { payload } = await ask({ payload: { Machine: { ...machine, Mode: 'Auto' }, Counts } });
      assert.deepEqual(payload, { Machine: { _typeName: 'Machine', ...machine }, Counts });
      const { error } = await ask({ payload: { Machine: { ...machine, Axes: [{ Position: 1 }] }, Counts } });
      assert.match(error.message, /Axes\[0\].*argument Machine lacks the field Count/);
    });

    it('that are missing, extra or mistyped are named, and nothing is sent', async () => {
      const ask = await deploy({ methodId: method('Start') });
      for (const [payload, code, name] of [
        [{ Speed: 1 }, 'BadArgumentsMissing', 'Label'],
        [[1], 'BadArgumentsMissing', 'Label'],
        [Date.now(), 'BadArgumentsMissing', 'Speed'],
        [{ ...START, Sped: 1 }, 'BadTooManyArguments', 'Sped'],
        [{ ...START, speed: 1 }, 'BadTooManyArguments', 'speed'],
        [{ ...START, Speed: 'fast' }, 'BadTypeMismatch', 'Speed'],
        [{ ...START, Speed: [1] }, 'BadTypeMismatch', 'Speed'],
        [[{ dataType: 'Double', value: 1 }, 'a'], 'BadTypeMismatch', 'Speed'],
      ]) {
        const { error, statusInfo: info } = await ask({ payload });
        assert.deepEqual(
          [error.code, info.category, info.outcome, info.argumentResults[0].name],
          [code, 'parameter', 'notSent', name],
        );
        assert.match(error.message, new RegExp(name));
      }
      assert.equal((await ask({ payload: [1, 'a', 2] })).error.code, 'BadTooManyArguments');
      assert.deepEqual(await called(), []);
    });

    it("may be a bare value for one argument, an Inject node's timestamp for none, and typed for any type", async () => {
      const ask = await deploy({});
      assert.deepEqual((await ask({ methodId: method('Heat'), payload: 0 })).payload, { Target: 0 });
      assert.deepEqual((await ask({ methodNodeId: method('Stop'), objectNodeId: '/Press', payload: 17 })).payload, {});
      const payload = { Value: { dataType: 'Byte', value: 1 } };
      assert.deepEqual((await ask({ topic: method('Any'), payload })).payload, { Type: 'Byte' });
    });

    it('that are optional may be left out from the end', async () => {
      const ask = await deploy({ methodId: method('Dose') });
      for (const payload of [1, { Litres: 1, Rate: 2 }, [1, 2], [1, 2, 3]]) await ask({ payload });
      const skipping = await ask({ payload: { Litres: 1, Pause: 3 } });
      assert.match(skipping.error.message, /argument Rate is missing.*Of Rate, Pause, the last ones/);
      assert.match((await ask({ payload: {} })).error.message, /argument Litres is missing/);
      assert.deepEqual(
        (await server.call('takeCalls')).map(({ args }) => args.join()),
        ['1,-1,-1', '1,2,-1', '1,2,-1', '1,2,3'],
      );
    });

    it('go as a typed list to a method that has no InputArguments', async () => {
      await server.misbehave({ hiddenNodes: await server.call('undescribedNodes') });
      const ask = await deploy({ methodId: method('Undescribed') });
      assert.deepEqual((await ask({ payload: [{ dataType: 'UInt16', value: 1 }, 'b'] })).payload, ['b']);
      for (const payload of [{ A: 1, B: 'b' }, undefined]) {
        assert.match((await ask({ payload })).error.message, /send a list of \{dataType, value\}/);
      }
    });

    it('follow a signature that changes under a living session', async () => {
      await server.call('redefine', { A: 'Int16' });
      const ask = await deploy({ methodId: method('Changing') });
      assert.equal((await ask({ payload: { A: 1 } })).statusCode, 'Good');
      await server.call('redefine', { A: 'Int16', B: 'String' });
      await waitFor('the new argument', async () => (await ask({ payload: { A: 1, B: 'b' } })).statusCode === 'Good');
      await server.call('redefine', { A: 'Double', B: 'String' });
      assert.equal((await ask({ payload: { A: 1, B: 'b' } })).statusInfo.outcome, 'refused');
      assert.equal((await ask({ payload: { A: 1, B: 'b' } })).statusCode, 'Good');
    });

    it('are described with a sample payload that the method takes', async () => {
      const client = await connectClient(server.url);
      const { objectId, methodId, inputs, samplePayload } = await client.request('methodSignature', {
        objectId: '',
        methodId: '/Press/Load',
      });
      assert.deepEqual([objectId, methodId], [testTag('Press'), method('Load')]);
      assert.deepEqual(inputs, [
        { name: 'Machine', dataType: 'Machine', valueRank: -1, description: 'The Machine' },
        { name: 'Counts', dataType: 'UInt64', valueRank: 1, description: 'The Counts' },
      ]);
      assert.deepEqual(samplePayload.Machine.Axes, [{ Position: 0, Count: '0' }]);
      const result = await client.request('call', { objectId, methodId, args: samplePayload, effect: 'changes' });
      assert.equal(result.statusCode, 'Good');
    });
  });

  describe('failures', () => {
    it("have the status as their code, a category and the arguments' results", async () => {
      const ask = await deploy({ onError: 'continue' });
      const { error, statusCode, statusInfo } = await ask({
        methodId: method('Start'),
        payload: { ...START, Speed: 3 },
      });
      assert.deepEqual([error.code, statusCode], ['BadInvalidArgument', 'BadInvalidArgument']);
      assert.deepEqual(statusInfo.argumentResults[0], { name: 'Speed', statusCode: 'BadOutOfRange' });
      for (const [status, ...expected] of [
        ['BadUserAccessDenied', 'security', false, 'refused'],
        ['BadInvalidState', 'state', true, 'refused'],
        ['BadResourceUnavailable', 'resource', true, 'refused'],
        ['BadNotImplemented', 'method', false, 'refused'],
        ['BadTimeout', 'communication', false, 'unknown'],
        ['BadRequestTimeout', 'communication', false, 'unknown'],
        ['BadCommunicationError', 'communication', false, 'unknown'],
      ]) {
        await server.call('script', 'Stop', status);
        const info = (await ask({ methodId: method('Stop') })).statusInfo;
        assert.deepEqual([info.statusCode, info.category, info.mayPass, info.outcome], [status, ...expected]);
      }
      assert.equal((await ask({ methodId: method('Nope'), payload: { A: 1 } })).statusCode, 'BadMethodInvalid');
      assert.equal((await ask({})).error.code, 'OPCUA_ADDRESS_MISSING');
      assert.equal((await ask({ methodId: method('Stop'), statusInfo })).statusInfo, undefined);
    });

    it("with a method's reply dropped, it ran once, and the error says that the outcome is unknown", async () => {
      const relay = await startRelay(server.port);
      const ask = await deploy({ methodId: method('Wait'), retry: RETRY }, `opc.tcp://127.0.0.1:${relay.port}`);
      const answer = ask();
      await waitFor('the method to run', () => server.call('waiting'));
      relay.dropReplies();
      await server.call('release');
      relay.cut();
      relay.restore();
      const { error, statusInfo } = await answer;
      assert.match(error.message, /outcome is unknown/);
      assert.deepEqual([statusInfo.outcome, statusInfo.mayPass], ['unknown', false]);
      await red.waitForStatus('node', 'red', /^The link was lost/);
      assert.deepEqual(await called(), ['Wait']);
    });

    it('with an unknown outcome are repeated only if the method is idempotent', async () => {
      for (const [idempotent, statusCode, calls] of [
        [false, 'BadTimeout', 1],
        [true, 'Good', 2],
      ]) {
        const ask = await deploy({ methodId: method('Stop'), retry: RETRY, idempotent });
        await server.call('script', 'Stop', 'BadTimeout');
        assert.deepEqual([(await ask()).statusCode, (await called()).length], [statusCode, calls]);
      }
    });

    it('come at msg.timeout', async () => {
      const ask = await deploy({});
      await red.waitForStatus('node', 'green');
      assert.match((await ask({ methodId: method('Wait'), timeout: 300 })).error.code, /Timeout/);
      assert.match((await ask({ methodId: method('Stop'), timeout: 'soon' })).error.message, /msg\.timeout/);
      await ask({ methodId: method('Stop') });
      await server.call('release');
    });

    it('open the breaker of that method alone, unless the arguments were at fault', async () => {
      const ask = await deploy({ breaker: true });
      const stop = async () => (await ask({ methodId: method('Stop') })).error.code;
      const failing = Array(5).fill('BadDeviceFailure');
      await server.call('script', 'Stop', ...failing);
      assert.deepEqual([...(await Promise.all(failing.map(stop))), await stop()], [...failing, 'BREAKER_OPEN']);
      assert.equal((await called()).length, 5);
      await Promise.all(failing.map(() => ask({ methodId: method('Start'), payload: { ...START, Speed: 3 } })));
      assert.equal((await ask({ methodId: method('Start'), payload: START })).statusCode, 'Good');
    });

    it('are forgotten by the breaker after good trials', async () => {
      const ask = await deploy({ methodId: method('Stop'), breaker: { failures: 2, openMs: 200, trials: 2 } });
      const stop = async () => (await ask()).statusCode;
      const [bad, good] = ['BadDeviceFailure', 'Good'];
      await server.call('script', 'Stop', bad, bad, good, good, bad);
      assert.deepEqual([await stop(), await stop()], [bad, bad]);
      await waitFor('a trial', async () => (await stop()) === good);
      assert.deepEqual([await stop(), await stop(), await stop()], [good, bad, good]);
    });
  });

  describe('several calls', () => {
    const calls = [
      { methodId: method('Heat'), payload: { Target: 5 } },
      { methodId: method('Start'), payload: START },
      { methodId: method('Stop') },
    ];

    it('run in order until one fails, and are then not worth sending again', async () => {
      const ask = await deploy({ objectId: testTag('Press') });
      assert.deepEqual((await ask({ calls })).payload, [{ Target: 5 }, { Running: true, Speed: 0.1 }, {}]);
      assert.deepEqual(await called(), ['Heat', 'Start', 'Stop']);
      await server.call('script', 'Start', 'BadInvalidState');
      const { error, results, statusInfo } = await ask({ calls });
      assert.match(error.message, /Call 2 of 3.*1 of the calls ran/);
      assert.deepEqual(
        [results.map(({ statusCode }) => statusCode), statusInfo.mayPass],
        [['Good', 'BadInvalidState'], false],
      );
      assert.deepEqual(await called(), ['Heat', 'Start']);
    });

    it('are all checked before the first is sent', async () => {
      const ask = await deploy({ objectId: testTag('Press') });
      for (const [last, reason] of [
        [{ methodId: method('Heat') }, /Call 4 of 4: The argument Target is missing/],
        [{ methodId: method('Nope') }, /Call 4 of 4: The server has no method/],
        [{ methodId: method('Stop'), objectId: 'Server' }, /another object/],
        ['Stop', /not a list of calls/],
      ]) {
        assert.match((await ask({ calls: [...calls, last] })).error.message, reason);
      }
      assert.deepEqual(await called(), []);
    });

    it('run together with parallel, also when retry is on', async () => {
      const ask = await deploy({ parallel: true, retry: RETRY });
      const answer = ask({ calls: Array(3).fill({ methodId: method('Wait') }) });
      await waitFor('three calls at once', async () => (await server.call('waiting')) === 3);
      await server.call('release');
      assert.deepEqual((await answer).payload, [{}, {}, {}]);
    });

    it('do not overtake one whose signature is still being read', async () => {
      const ask = await deploy({});
      await ask({ methodId: method('Stop') });
      await server.misbehave({ delayMs: { Browse: 100 } });
      await red.inject('node', { methodId: method('Start'), payload: START }, { methodId: method('Stop') });
      await red.waitForMessages('out', 3);
      assert.deepEqual((await server.call('arrivals')).slice(-2), ['Press.Start', 'Press.Stop']);
    });

    it("in a message do not beat the node's own method", async () => {
      await (
        await deploy({ methodId: method('Stop') })
      )({ calls, methodId: method('Wait') });
      assert.deepEqual(await called(), ['Stop']);
    });

    it('with the same arguments are answered from the cache, unless they failed', async () => {
      const ask = await deploy({ methodId: method('Heat'), cacheMs: '10m' });
      await server.call('script', 'Heat', 'BadInvalidState');
      const seen = [];
      for (const Target of [1, 1, 1, 2]) seen.push(await ask({ payload: { Target } }));
      assert.deepEqual(
        seen.map(({ cached }) => cached),
        [undefined, false, true, false],
      );
      assert.deepEqual([seen[2].payload, (await called()).length], [{ Target: 1 }, 3]);
    });
  });
});
