const assert = require('node:assert/strict');
const { createHash, randomBytes } = require('node:crypto');
const { startNodeRed } = require('../../rig/node-red');
const { startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { OUTCOMES, ask } = require('../../rig/requests');
const { waitFor } = require('../../rig/wait');

const LIMIT = 32_768;
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

describe('opcua-file', () => {
  let server, red;
  const file = (id, settings) => ({
    id,
    type: 'opcua-file',
    connection: 'plc',
    nodeId: testTag('File'),
    wires: [['out']],
    ...settings,
  });
  const closed = () => waitFor('the file to be closed', async () => (await server.call('fileState')).openCount === 0);
  const content = async () => (await server.call('fileContent')).toString();

  before(async () => {
    const options = { models: ['files'], capabilities: { maxByteStringLength: LIMIT } };
    [server, red] = await Promise.all([startOpcuaServer(options), startNodeRed()]);
    await red.deploy([
      { id: 'plc', type: 'opcua-connection', endpoint: server.url },
      file('read'),
      file('size', { mode: 'ReadSize' }),
      file('write', { mode: 'Write' }),
      file('append', { mode: 'WriteAppend' }),
      file('lines', { format: 'lines', encoding: 'Shift_JIS' }),
      file('text', { format: 'utf8', encoding: 'setbymsg' }),
      file('writeText', { mode: 'WriteEraseExisting', encoding: 'setbymsg' }),
      file('chunks', { format: 'chunks', maxBytes: 10, wires: [['out', 'join']] }),
      file('textChunks', { format: 'chunks', encoding: 'utf8', wires: [['out', 'join']] }),
      file('paced', { format: 'chunks', wires: [['slow']] }),
      { id: 'slow', type: 'delay', pauseType: 'rate', rate: 1, rateUnits: 'day', wires: [['length']] },
      { id: 'length', type: 'function', func: 'return { length: msg.payload.length };', wires: [['lengths']] },
      { id: 'lengths', type: 'probe', wires: [] },
      file('limited', { maxBytes: 100 }),
      file('any', { mode: 'Write', nodeId: '' }),
      file('patient', { mode: 'Write', retry: { attempts: 10, initialDelayMs: 50 } }),
      file('misspelt', { encoding: 'Shift-JIZ' }),
      { id: 'join', type: 'join', mode: 'auto', wires: [['joined']] },
      { id: 'joined', type: 'probe', wires: [] },
      ...OUTCOMES,
    ]);
  });

  afterEach(closed);

  it('takes 50 MB to a server with a small ByteString limit and back with the same hash', async () => {
    await server.call('resetFile', 'old', { limit: LIMIT });
    const payload = randomBytes(50_000_000);
    const { size, bytesWritten } = await ask(red, 'write', { payload });
    assert.deepEqual([size, bytesWritten, await server.call('fileHash')], [50_000_000, 50_000_000, sha256(payload)]);
    assert.equal(sha256((await ask(red, 'read')).payload), sha256(payload));
    const { calls, longestPiece } = await server.call('fileState');
    assert.deepEqual([longestPiece, calls.Write], [LIMIT, Math.ceil(50_000_000 / LIMIT)]);
    await red.waitForStatus('write', 'green', /^50000000 bytes written$/);
    red.messages('out').length = 0;
  });

  it('reads a Shift_JIS file as lines from a server that gives a few bytes at a time', async () => {
    // The second bytes of 表 and ソ are that of a backslash.
    await server.call('resetFile', Buffer.from('955c8ea63b835c815b83580d0a89b793783b3138300d0a0d0ab1b2b3', 'hex'), {
      shortReads: 3,
    });
    const { payload, size } = await ask(red, 'lines');
    assert.deepEqual([payload, size], [['表示;ソース', '温度;180', '', 'ｱｲｳ'], 28]);
  });

  it("keeps to a file's own limit, and finds one that the server does not state", async () => {
    const payload = randomBytes(20_000);
    await ask(red, 'any', { payload, nodeId: testTag('SmallFile') });
    assert.equal((await server.call('fileState', 'SmallFile')).longestPiece, 1000);

    await server.call('resetFile', '', { limit: 3000 });
    await ask(red, 'write', { payload });
    assert.deepEqual((await ask(red, 'read')).payload, payload);
  });

  it('reads to the end whatever size the server states, and however it marks the end', async () => {
    for (const quirks of [
      { size: 0 },
      { size: 2 },
      { size: 99 },
      { size: 'BadNotSupported' },
      { endStatus: 'BadEndOfStream' },
    ]) {
      await server.call('resetFile', 'recipe', quirks);
      assert.equal(String((await ask(red, 'read')).payload), 'recipe', JSON.stringify(quirks));
    }
    await red.waitForLog(/OPCUA_FILE_SHORTER/);
  });

  it('gives a size beyond 32 bits without opening the file, and counts if the server does not know it', async () => {
    await server.call('resetFile', 'recipe', { size: 5_000_000_000 });
    assert.equal((await ask(red, 'size')).payload, 5_000_000_000);
    assert.deepEqual((await server.call('fileState')).calls, {});
    await server.call('resetFile', 'recipe', { size: 'BadNotSupported' });
    assert.equal((await ask(red, 'size')).payload, 6);
  });

  it('serves the messages of several nodes for one file in order', async () => {
    await server.call('resetFile', 'old');
    const outcomes = await Promise.all([
      ask(red, 'write', { payload: { step: 1 } }),
      ...[2.5, true, 'end'].map((payload) => ask(red, 'append', { payload })),
      ask(red, 'read'),
    ]);
    assert.deepEqual(
      outcomes.map(({ size }) => size),
      [10, 13, 17, 20, 20],
    );
    assert.deepEqual(outcomes[0].payload, { step: 1 });
    assert.equal(String(outcomes[4].payload), '{"step":1}2.5trueend');
  });

  it('takes the encoding from the message', async () => {
    await server.call('resetFile', '');
    await ask(red, 'writeText', { payload: 'Печь', encoding: 'KOI8-R' });
    assert.equal((await server.call('fileContent')).toString('hex'), 'f0c5ded8');
    assert.equal((await ask(red, 'text', { encoding: 'koi8-r' })).payload, 'Печь');
    assert.equal((await ask(red, 'text', { encoding: 'utf8' })).error.code, 'OPCUA_FILE_UNDECODABLE');
  });

  it('leaves the file alone if the message is at fault', async () => {
    await server.call('resetFile', 'old');
    const codes = [];
    for (const msg of [{ encoding: 'utf8' }, { payload: '炉', encoding: 'windows-1252' }, { payload: 'x' }]) {
      codes.push((await ask(red, 'writeText', msg)).error.code);
    }
    assert.deepEqual(codes, ['OPCUA_FILE_PAYLOAD_INVALID', 'OPCUA_FILE_UNENCODABLE', 'OPCUA_FILE_ENCODING_UNKNOWN']);
    assert.deepEqual([await content(), (await server.call('fileState')).calls], ['old', {}]);
    await red.waitForStatus('misspelt', 'red', /"Shift-JIZ", which is not known/);
  });

  it('sends chunks that a Join node puts together again', async () => {
    const text = 'Öl;1\r\n'.repeat(30);
    for (const [index, [id, whole]] of [
      ['chunks', Buffer.from(text)],
      ['textChunks', text],
    ].entries()) {
      await server.call('resetFile', text, { shortReads: 40 });
      const last = await ask(red, id, { mine: 1, complete: true });
      const all = red.messages('out').filter(({ request }) => request === last.request);
      assert.ok(all.length > 3);
      assert.deepEqual(
        all.map(({ parts, mine }) => [parts.index, mine]),
        all.map((_, at) => [at, 1]),
      );
      assert.deepEqual([last.parts.count, last.size], [all.length, 210]);
      assert.deepEqual((await red.waitForMessages('joined', index + 1))[index].payload, whole);
    }
  });

  it('reads chunks no further ahead of a slow node than 16 MiB', async () => {
    const ahead = 2 ** 24 / LIMIT;
    const reads = async () => (await server.call('fileState')).calls.Read;
    await server.call('resetFile', Buffer.alloc((ahead + 60) * LIMIT));
    await red.inject('paced', {});
    await waitFor('the chunks to pile up', async () => (await reads()) > ahead);
    for (let markers = 0; markers < 5; markers++) await ask(red, 'any', { payload: 1, nodeId: testTag('SmallFile') });
    assert.ok((await reads()) <= ahead + 20);
    await waitFor('all chunks', async () => {
      await red.inject('slow', { flush: true });
      return red.messages('lengths').length === ahead + 60;
    });
  });

  it('writes and reads an empty file', async () => {
    await server.call('resetFile', 'old');
    assert.equal((await ask(red, 'write', { payload: '' })).size, 0);
    assert.deepEqual((await ask(red, 'lines')).payload, []);
    const { payload, parts } = await ask(red, 'chunks');
    assert.deepEqual([payload.length, parts.count], [0, 1]);
  });

  it('refuses a file over the size limit, without opening it if the server states its size', async () => {
    for (const [size, opens] of [
      [101, undefined],
      [0, 1],
    ]) {
      await server.call('resetFile', Buffer.alloc(101), { size });
      assert.equal((await ask(red, 'limited')).error.code, 'OPCUA_FILE_TOO_LARGE');
      assert.equal((await server.call('fileState')).calls.Open, opens);
    }
  });

  it('tells a read-only file from one in use, and retries only the latter', async () => {
    await server.call('resetFile', 'old', { readOnly: true });
    assert.match((await ask(red, 'patient', { payload: 'new' })).error.message, /^OPCUA_FILE_REFUSED.*BadNotWritable/);
    assert.equal((await server.call('fileState')).calls.Open, 1);

    await server.call('resetFile', 'old');
    await server.call('lockFile');
    assert.equal((await ask(red, 'read')).error.code, 'OPCUA_FILE_BUSY');
    const writing = ask(red, 'patient', { payload: 'new' });
    await waitFor('a second try', async () => (await server.call('fileState')).calls.Open > 2);
    await server.call('unlockFile');
    assert.deepEqual([(await writing).size, await content()], [3, 'new']);
  });

  it('reports a write that the server cannot finish or store', async () => {
    await server.call('resetFile', '', { capacity: 40_000 });
    const { error } = await ask(red, 'write', { payload: Buffer.alloc(70_000) });
    assert.match(error.message, /^OPCUA_FILE_INCOMPLETE.*32768 of 70000 bytes.*BadResourceUnavailable/);
    await closed();
    await server.call('resetFile', '', { refuse: { Close: 'BadUnexpectedError' } });
    assert.match((await ask(red, 'write', { payload: 'new' })).error.message, /^OPCUA_FILE_INCOMPLETE.*refused Close/);
    await server.call('resetFile', '');
  });

  it('says so if the address is no file, and ignores that of a message when it has its own', async () => {
    await server.call('resetFile', 'old');
    assert.equal(
      (await ask(red, 'any', { payload: 1, nodeId: testTag('NoFile') })).error.code,
      'OPCUA_FILE_NOT_A_FILE',
    );
    assert.match((await ask(red, 'any', { payload: 1, nodeId: testTag('Gone') })).error.message, /BadNodeIdUnknown/);
    await ask(red, 'write', { payload: 'new', nodeId: testTag('SmallFile') });
    assert.equal(await content(), 'new');
  });
});
