const assert = require('node:assert/strict');
const fc = require('fast-check');
const iconv = require('iconv-lite');
const { bytesOfPayload, checkedEncoding } = require('../../../dist/lib/opcua/files/encodings');
const { chunksOf, wholeFile } = require('../../../dist/lib/opcua/files/formats');

const UNICODE = 'aZ9 +-&/,é炉表😀';
const ALPHABETS = {
  ...Object.fromEntries(['none', 'utf8', 'utf-16', 'utf-16le', 'utf-16be', 'utf-32'].map((name) => [name, UNICODE])),
  ...Object.fromEntries(['utf-32be', 'utf7', 'utf7imap', 'cesu8', 'GB18030'].map((name) => [name, UNICODE])),
  Shift_JIS: 'a\\表ソ炉ｱ',
  'EUC-JP': 'a表ｱ丂',
  GBK: 'a温度€',
  Big5: 'a功許蓋𠄌',
  'windows-1252': 'a€é°',
  'KOI8-R': 'aПечь',
};

const hex = (digits) => Buffer.from(digits, 'hex');
const written = (payload, encoding = 'none') => Buffer.from(bytesOfPayload(payload, encoding, false));

async function* cut(bytes, sizes = [1]) {
  for (let at = 0, index = 0; at < bytes.length;) yield bytes.subarray(at, (at += sizes[index++ % sizes.length]));
}

async function chunks(pieces, encoding) {
  const all = [];
  for await (const { payload } of chunksOf(pieces, encoding)) all.push(payload);
  return all;
}

describe('text in a file', () => {
  for (const [encoding, alphabet] of Object.entries(ALPHABETS)) {
    it(`reads back what was written in ${encoding}, wherever the bytes are cut`, async () => {
      const line = fc.string({ unit: fc.constantFrom(...alphabet), maxLength: 12 });
      const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
      const property = fc.asyncProperty(
        fc.array(line),
        fc.constantFrom('\n', '\r\n', '\r'),
        sizes,
        async (lines, end, cuts) => {
          const text = lines.map((each) => each + end).join('');
          const bytes = written(text, encoding);
          assert.equal(await wholeFile(cut(bytes, cuts), 'utf8', encoding), text);
          assert.deepEqual(await wholeFile(cut(bytes, cuts), 'lines', encoding), lines);
          const all = await chunks(cut(bytes, cuts), encoding === 'none' ? 'utf8' : encoding);
          assert.equal(all.join(''), text);
          assert.ok(text === '' || all.every((chunk) => chunk.endsWith(end)));
        },
      );
      await fc.assert(property, { seed: 7, numRuns: 40 });
    });
  }

  it('keeps a last line that has no end, and empty lines', async () => {
    assert.deepEqual(await wholeFile(cut(Buffer.from('a\n\r\nb')), 'lines', 'none'), ['a', '', 'b']);
    assert.deepEqual(await chunks(cut(Buffer.from('a\r\nb')), 'utf8'), ['a\r\n', 'b']);
  });

  it('cuts an endless line into bounded chunks, between characters', async () => {
    const text = `a${'😀'.repeat(1_200_000)}`;
    const all = await chunks(cut(iconv.encode(text, 'cesu8'), [99_997]), 'cesu8');
    assert.ok(all.join('') === text);
    assert.ok(all.length > 1 && all.every((chunk) => chunk.isWellFormed() && chunk.length < 1_200_000));
  });

  it('follows a byte order mark if no encoding is set, and drops it', async () => {
    for (const encoding of ['utf8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be']) {
      const bytes = iconv.encode('Öl;5', encoding, { addBOM: true });
      assert.equal(await wholeFile(cut(bytes), 'utf8', 'none'), 'Öl;5', encoding);
    }
  });

  it('refuses bytes that are not valid, or a file that ends within a character', async () => {
    const cases = {
      none: '41e942',
      utf8: '41e2',
      Shift_JIS: '4195',
      'utf-16le': '410042',
      'utf-16': '410042',
      'utf-32le': '4100000042',
    };
    for (const [encoding, digits] of Object.entries(cases)) {
      await assert.rejects(wholeFile(cut(hex(digits)), 'utf8', encoding), { code: 'OPCUA_FILE_UNDECODABLE' }, encoding);
    }
    assert.equal(await wholeFile(cut(hex('efbfbd')), 'utf8', 'utf8'), '\uFFFD');
  });

  it('names a character that the encoding lacks, and its line', () => {
    assert.throws(() => written('why?\n5 €', 'KOI8-R'), {
      code: 'OPCUA_FILE_UNENCODABLE',
      message: /"€" \(U\+20AC\).* line 2/,
    });
    assert.throws(() => written('😀', 'Shift_JIS'), { message: /U\+1F600/ });
    assert.throws(() => written('炉', 'binary'), { message: /U\+7089/ });
    assert.throws(() => written('a\ud83d'), { message: /U\+D83D/ });
    assert.deepEqual(written('¥表', 'Shift_JIS'), hex('5c955c'));
  });

  it('writes objects as JSON, numbers and booleans as text, and bytes as they are', () => {
    const texts = [{ n: 2n ** 63n }, [1], 0, false, ''].map((payload) => written(payload).toString());
    assert.deepEqual(texts, ['{"n":9223372036854775808}', '[1]', '0', 'false', '']);
    assert.deepEqual(written(hex('00ff80').subarray(1), 'Shift_JIS'), hex('ff80'));
    const cycle = {};
    cycle.self = cycle;
    for (const payload of [undefined, null, cycle])
      assert.throws(() => written(payload), { code: 'OPCUA_FILE_PAYLOAD_INVALID' });
  });

  it('takes base64 and hex only if they are valid', async () => {
    assert.deepEqual([written('AP8=\n', 'base64'), written('00FF', 'hex')], [hex('00ff'), hex('00ff')]);
    assert.equal(await wholeFile(cut(hex('0001020304')), 'utf8', 'base64'), 'AAECAwQ=');
    assert.throws(() => written('0g', 'hex'), { code: 'OPCUA_FILE_UNENCODABLE' });
    assert.throws(() => written('A*P8', 'base64'), { code: 'OPCUA_FILE_UNENCODABLE' });
  });

  it('appends no byte order mark, and refuses unknown encodings', () => {
    assert.deepEqual(Buffer.from(bytesOfPayload('A', 'utf-16le', true)), hex('4100'));
    assert.throws(() => bytesOfPayload('A', 'UTF-16', true), { message: /utf-16le/ });
    for (const name of ['klingon', '_internal', '__proto__', '', undefined, 8]) {
      assert.throws(() => checkedEncoding(name, 'msg.encoding'), { code: 'OPCUA_FILE_ENCODING_UNKNOWN' });
    }
  });
});
