const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const { FileAccess } = require('../../../dist/lib/opcua/files/file-access');
const { checkSettings } = require('../../../dist/lib/settings/check');
const { opcuaFileConfig } = require('../../../dist/nodes/opcua/opcua-file/config');
const { onCleanup } = require('../../rig/cleanup');
const { connectClient, startMonitor } = require('../../rig/opcua-client');
const { startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { startRelay } = require('../../rig/relay');
const { waitFor } = require('../../rig/wait');

const DATA = randomBytes(5000);

describe('a file transfer that is disturbed', () => {
  let server, relay, client;
  const state = () => server.call('fileState');
  const held = () => waitFor('the server to hold a call', async () => (await state()).isHolding);
  const closed = () => waitFor('the file to be closed', async () => (await state()).openCount === 0);

  function access(saved, { closing = new AbortController().signal, onChunk, through = client } = {}) {
    const all = { connection: 'plc', nodeId: testTag('File'), chunkSize: 1000, ...saved };
    const { settings } = checkSettings(opcuaFileConfig, all, { credentials: {} });
    const signals = { closing, givingUp: new AbortController().signal };
    const senderFor = () => ({ id: 'chunks', send: onChunk, keepPace() {}, end() {} });
    return new FileAccess(through, settings, signals, { senderFor, onProgress() {}, onWarning: assert.fail });
  }

  /** Resolves with the result or the error. */
  const run = (saved, payload, options) =>
    access(saved, options)
      .run({ payload })
      .catch((error) => error);

  async function cutWhenHeld(meanwhile) {
    await held();
    relay.cut();
    await client.waitForState('disconnected');
    await meanwhile?.();
    relay.restore();
    await client.waitForState('connected');
  }

  before(async () => {
    server = await startOpcuaServer({ models: ['files'] });
    relay = await startRelay(server.port);
    client = await connectClient(`opc.tcp://127.0.0.1:${relay.port}`);
  });

  afterEach(closed);

  it('fits a transport with small messages, without losing the link or crawling', async () => {
    const data = randomBytes(100_000);
    onCleanup(() => server.call('limitTransport'));
    for (const limits of [
      { maxMessageSize: 20_000, maxChunkCount: 100 },
      { maxMessageSize: 1_000_000, maxChunkCount: 2 },
    ]) {
      await server.call('limitTransport', limits);
      await server.call('resetFile', '');
      const through = await connectClient(server.url);
      await run({ mode: 'Write', chunkSize: 100_000 }, data, { through });
      assert.deepEqual((await run({ chunkSize: 100_000 }, undefined, { through })).payload, data);
      const { calls, longestPiece } = await state();
      assert.deepEqual([calls.GetPosition, longestPiece > 12_000], [undefined, true]);
    }
  });

  it('reads on from its place when the answer to a Read is lost with the link', async () => {
    await server.call('resetFile', DATA, { hold: { method: 'Read', call: 3, after: true } });
    const [{ payload }] = await Promise.all([run({}), cutWhenHeld()]);
    assert.deepEqual(payload, DATA);
    assert.equal((await state()).calls.Open, 1);
  });

  for (const [what, hold] of Object.entries({
    'a Write had not arrived': { method: 'Write', call: 3 },
    'a Write had arrived': { method: 'Write', call: 3, after: true },
    'the Close had not arrived': { method: 'Close', call: 1 },
    'the Close had arrived': { method: 'Close', call: 1, after: true },
  })) {
    it(`appends each byte once when the link is lost and ${what}`, async () => {
      await server.call('resetFile', 'old', { hold });
      const [{ size }] = await Promise.all([run({ mode: 'WriteAppend' }, DATA), cutWhenHeld()]);
      assert.deepEqual([size, await server.call('fileContent')], [5003, Buffer.concat([Buffer.from('old'), DATA])]);
    });
  }

  it('fails instead of skipping a piece if the server carries out a lost Read after the transfer has resumed', async () => {
    await server.call('resetFile', randomBytes(200_000), { hold: { method: 'Read', call: 2 } });
    const onChunk = ({ parts }) => parts.index === 3 && void server.call('proceed');
    const [error] = await Promise.all([run({ format: 'chunks' }, undefined, { onChunk }), cutWhenHeld()]);
    assert.equal(error.code, 'OPCUA_FILE_INTERRUPTED');
  });

  it('never repeats an append whose place the server cannot tell, but does repeat a whole write', async () => {
    const quirks = { refuse: { GetPosition: 'BadNotImplemented' }, hold: { method: 'Write', call: 2, after: true } };
    const retry = { attempts: 3, initialDelayMs: 0 };
    await server.call('resetFile', '', quirks);
    const [error] = await Promise.all([run({ mode: 'WriteAppend', retry }, DATA), cutWhenHeld()]);
    assert.deepEqual([error.code, error.transient], ['OPCUA_FILE_INCOMPLETE', false]);
    assert.deepEqual(await server.call('fileContent'), DATA.subarray(0, 2000));
    await closed();

    await server.call('resetFile', '', quirks);
    await Promise.all([run({ mode: 'Write', retry }, DATA), cutWhenHeld()]);
    assert.deepEqual(await server.call('fileContent'), DATA);
  });

  it('closes the handle after a long outage, and sends none of the writes that waited', async () => {
    await server.call('resetFile', '', { hold: { method: 'Write', call: 2, after: true } });
    const { createdSessions } = await server.stats();
    const writes = [DATA, 'second', 'third'].map((payload) => run({ mode: 'Write', timeoutMs: 3000 }, payload));
    await cutWhenHeld(async () => {
      const codes = (await Promise.all(writes)).map(({ code }) => code);
      assert.deepEqual(codes, ['OPCUA_FILE_INCOMPLETE', 'OPCUA_NOT_CONNECTED', 'OPCUA_NOT_CONNECTED']);
      assert.equal((await state()).openCount, 1);
    });
    const { openCount, calls } = await state();
    assert.deepEqual([openCount, calls.Open, (await server.stats()).createdSessions], [0, 1, createdSessions]);
  });

  it('closes a handle that comes after the timeout', async () => {
    await server.call('resetFile', DATA, { hold: { method: 'Open', call: 1, after: true } });
    assert.equal((await run({ timeoutMs: 2500 })).code, 'OPCUA_TIMEOUT');
    assert.equal((await state()).openCount, 1);
    await server.call('proceed');
    await closed();
    assert.equal((await state()).calls.Close, 1);
  });

  it('ends the session to free a handle that it never learnt, and monitors go on', async () => {
    const monitor = startMonitor(client, [testTag('NoFile')]);
    await monitor.waitForSample(({ value }) => value === 0);
    await server.call('resetFile', DATA, { hold: { method: 'Open', call: 1, after: true } });
    const [error] = await Promise.all([run({ mode: 'WriteAppend' }, 'x'), cutWhenHeld()]);
    assert.deepEqual([error.code, (await state()).openCount], ['OPCUA_LINK_LOST', 0]);
    await server.set('NoFile', 1);
    await monitor.waitForSample(({ value }) => value === 1);
    assert.deepEqual([monitor.gaps, (await server.stats()).sessions], [[], 1]);
  });

  it('keeps the session if the Open that was lost had not arrived', async () => {
    await server.call('resetFile', DATA, { hold: { method: 'Open', call: 1 } });
    const { createdSessions } = await server.stats();
    await Promise.all([run({}), cutWhenHeld()]);
    assert.equal((await server.stats()).createdSessions, createdSessions);
    await server.call('proceed');
    await server.call('resetFile', '');
  });

  it('does not use its handle in a new session', async () => {
    await server.call('resetFile', DATA, { hold: { method: 'Read', call: 2, after: true } });
    const [error] = await Promise.all([run({}), cutWhenHeld(() => server.call('dropSessions'))]);
    assert.deepEqual([error.code, error.transient], ['OPCUA_FILE_INTERRUPTED', true]);
    assert.deepEqual((await state()).calls, { Open: 1, Read: 2 });
  });

  it('gives up a read when its node closes, and finishes a write', async () => {
    for (const [mode, method, code] of [
      ['Read', 'Read', 'OPCUA_CANCELLED'],
      ['Write', 'Write', undefined],
    ]) {
      await server.call('resetFile', DATA, { hold: { method, call: 2, after: true } });
      const closing = new AbortController();
      const running = run({ mode }, DATA, { closing: closing.signal });
      await held();
      closing.abort();
      await server.call('proceed');
      assert.equal((await running).code, code);
      await closed();
      assert.deepEqual(await server.call('fileContent'), DATA);
    }
  });
});
