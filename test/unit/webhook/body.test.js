const assert = require('node:assert/strict');
const { encode } = require('iconv-lite');
const { readBody } = require('../../../dist/lib/webhook/body');
const { envelopeFromBody } = require('../../../dist/lib/webhook/envelope');

const FORM = 'application/x-www-form-urlencoded';
const read = (body, type) => readBody(Buffer.from(body), type);

describe('reading a body', () => {
  const text = '{"name": "Füllhöhe"}';
  const data = { name: 'Füllhöhe' };

  it('reads JSON in every Unicode encoding, with or without a byte order mark', () => {
    for (const charset of ['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be']) {
      for (const addBOM of [true, false]) {
        assert.deepEqual(read(encode(text, charset, { addBOM }), 'application/json'), { data }, charset);
      }
    }
  });

  it('reads JSON under any charset parameter and any JSON media type', () => {
    assert.deepEqual(read(encode(text, 'latin1'), 'application/json; charset="ISO-8859-1"'), { data });
    for (const type of [
      'Application/JSON;charset=ISO-8859-1',
      'application/json; charset=nonsense',
      'application/cloudevents+json',
      FORM,
      undefined,
    ]) {
      assert.deepEqual(read(text, type), { data }, type);
    }
  });

  it('refuses to guess a code page', () => {
    for (const type of ['application/json', 'application/json; charset=utf-8', 'application/json; charset=base64']) {
      assert.throws(() => read(encode(text, 'latin1'), type), /name its charset/, type);
    }
    assert.throws(() => read('name=F%FCll', FORM), /name its charset/);
    assert.deepEqual(read('name=F%FCll', `${FORM}; charset=windows-1252`).data, { name: 'Füll' });
  });

  it('does not count brackets inside strings as levels', () => {
    const tricky = [`\\"${'['.repeat(200)}\\`, '{'.repeat(200)];
    assert.deepEqual(read(JSON.stringify(tricky), 'application/json').data, tricky);
  });

  it('does not quote a broken body in its refusal', () => {
    assert.throws(
      () => read('{"password": hunter2}', 'application/json'),
      ({ message }) => !message.includes('hunter2'),
    );
  });

  it('reads a form, with lists for repeats and __proto__ as a plain name', () => {
    const form = read('a=1&a=2&a=3&b=x+y%26%C3%A4%zz&flag&&__proto__=p&payload=plain', FORM).data;
    const entries = [
      ['a', ['1', '2', '3']],
      ['b', 'x y&ä%zz'],
      ['flag', ''],
      ['__proto__', 'p'],
      ['payload', 'plain'],
    ];
    assert.deepEqual(Object.entries(form), entries);
    assert.throws(() => read('a=1&'.repeat(1001), FORM), /more than 1000 fields/);
    assert.throws(() => read(`payload=${'['.repeat(101)}`, FORM), /deeper than 100/);
  });

  it('keeps text as text, and everything else as base64', () => {
    assert.deepEqual(read('{"a": 1}', 'text/plain'), { data: '{"a": 1}' });
    assert.deepEqual(read('<a>ä</a>', 'application/soap+xml'), { data: '<a>ä</a>' });
    assert.deepEqual(read('hello'), { data: 'hello' });
    assert.deepEqual(read('hello', 'application/octet-stream'), { data: 'aGVsbG8=', encoding: 'base64' });
    assert.deepEqual(read([0xff, 1, 2], 'text/plain'), { data: '/wEC', encoding: 'base64' });
    assert.deepEqual(read([8, 0, 16, 1]), { data: 'CAAQAQ==', encoding: 'base64' });
  });
});

describe('the timestamp of an hmac body', () => {
  const timestampOf = (timestamp) => envelopeFromBody({ event: 'a', data: {}, timestamp }, 'id').timestamp;

  it('becomes RFC 3339, with its zone and its digits kept', () => {
    for (const [given, expected = given] of [
      ['2026-03-01T08:00:00.123456789+05:30'],
      ['2024-02-29T23:59:60Z'],
      ['2026-03-01 08:00:00+00', '2026-03-01T08:00:00+00:00'],
      ['2026-03-01t08:00:00,5z', '2026-03-01T08:00:00.5Z'],
      ['2026-03-01T08:00-0800', '2026-03-01T08:00:00-08:00'],
    ]) {
      assert.equal(timestampOf(given), expected);
    }
  });

  it('must be a real time with a zone', () => {
    for (const wrong of [
      '2026-03-01T08:00:00',
      '2026-03-01',
      '2100-02-29T08:00:00Z',
      '2026-04-31T08:00:00Z',
      '2026-03-01T24:00:00Z',
      1772352000,
      null,
    ]) {
      assert.throws(() => timestampOf(wrong), /"timestamp" is not valid/, String(wrong));
    }
  });
});
