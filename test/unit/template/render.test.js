const assert = require('node:assert/strict');
const vm = require('node:vm');
const fc = require('fast-check');
const { headerBlock, parseHeaders } = require('../../../dist/lib/nats/message');
const { compileMessage } = require('../../../dist/lib/nats/publish/compose');
const { Parameters } = require('../../../dist/lib/template/parameters');
const { escapeToken, subjectsOverlap } = require('../../../dist/lib/template/subject-syntax');

const BLANK = { type: 'auto', sourceType: 'msg', source: '', default: '', required: true };

function compile(templates, ...declared) {
  const parameters = new Parameters(
    declared.map((each) => ({ name: 'v', ...BLANK, ...each })),
    (scope, key) => `${scope}:${key}`,
  );
  const render = compileMessage({ subject: 's', payload: '', headers: '', ...templates }, parameters);
  return (payload, msg = {}) => render(payload, msg);
}

const body = (template, payload, ...declared) => compile({ payload: template }, ...declared)(payload).data.toString();
const check = (...args) => fc.assert(fc.property(...args), { seed: 3, numRuns: 2000 });

const pieces = [
  '.',
  '*',
  '>',
  '%',
  ' ',
  '\t',
  '\r\n',
  '\n',
  '\0',
  '"',
  '\\',
  '",',
  '"x":',
  '}',
  '((v))',
  '\u00a0',
  '\u0085',
  '\ud800',
  'X: 1',
  '%2E',
  'ü',
  '$&',
];
const hostileText = fc.string({
  unit: fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: 'binary', minLength: 1, maxLength: 1 })),
  minLength: 1,
});
const anyValue = fc.oneof(hostileText, fc.jsonValue(), fc.double(), fc.uint8Array());

describe('no template value can', () => {
  it('add a subject level or a wildcard', () => {
    const render = compile({ subject: 'a.((v)).b', replyTo: '((v))' });
    check(anyValue, (v) => {
      if (typeof v === 'object' || v === '') return assert.throws(() => render({ v }), { code: /^TEMPLATE_VALUE_/ });
      const { subject, replyTo } = render({ v });
      assert.match(subject, /^a\.[^.*>\s\p{Cc}]+\.b$/u);
      assert.equal(subject, `a.${replyTo}.b`);
    });
  });

  it('share its subject with another value', () => {
    check(hostileText, (text) => {
      const onTheWire = Buffer.from(escapeToken(text)).toString();
      const decoded = onTheWire.replace(/%u(\w{4})|(?:%[0-9A-F]{2})+/g, (run, half) =>
        half ? String.fromCharCode(parseInt(half, 16)) : decodeURIComponent(run),
      );
      assert.equal(decoded, text);
    });
  });

  it('add a wildcard or white space, even as type subject', () => {
    const render = compile({ subject: 'a.((v))' }, { type: 'subject' });
    check(hostileText, (v) => {
      let subject;
      try {
        ({ subject } = render({ v }));
      } catch (error) {
        return assert.equal(error.code, 'TEMPLATE_VALUE_MISTYPED');
      }
      assert.ok(subject.split('.').every((level) => !['', '*', '>'].includes(level) && !/\s/.test(level)));
    });
  });

  it('add a header', () => {
    const render = compile({ headers: '{"A": "<((v))>", "B": ((w))}' });
    check(anyValue, (v) => {
      if (typeof v === 'string' && /[\r\n]/.test(v))
        return assert.throws(() => render({ v, w: 1 }), /"v".*line breaks/);
      const { headers } = parseHeaders(headerBlock(render({ v, w: 1 })));
      assert.deepEqual(
        headers.map(([name]) => name),
        ['A', 'B'],
      );
    });
  });

  it('add a JSON field', () => {
    const render = compile({ payload: '{"quoted": "\\"((v))\\\\", "bare": ((v)), "list": [((v))], "last": 1}' });
    check(anyValue, (v) => {
      const { quoted, bare, list, ...rest } = JSON.parse(render({ v }).data);
      assert.deepEqual([typeof quoted, list, rest], ['string', [bare], { last: 1 }]);
      if (typeof v === 'string') assert.deepEqual([quoted, bare], [`"${v}\\`, v]);
    });
  });
});

describe('a template', () => {
  it('looks in its parameters, then the payload, then the message, and takes the first name that is present', () => {
    const declared = [
      { name: 'a', source: 'payload.deep[0]' },
      { name: 'f', sourceType: 'flow' },
      { name: 's', sourceType: 'str', source: 'fixed' },
    ];
    const render = compile({ payload: '((a)) ((b)) ((c)) ((x|n|z|b)) ((f)) ((s)) ((msg.b)) {{b}}' }, ...declared);
    assert.equal(
      render({ a: 0, deep: [1], b: 2, n: null, z: 0 }, { b: 'msg', c: 3 }).data.toString(),
      '1 2 3 0 flow:f fixed msg {{b}}',
    );
  });

  it('converts a value to the type of its parameter, exactly', () => {
    for (const [type, v, expected] of [
      ['string', 42, '"42"'],
      ['number', ' 1.5 ', '1.5'],
      ['number', '18446744073709551615', '18446744073709551615'],
      ['boolean', 'false', 'false'],
      ['datetime', 0, '"1970-01-01T00:00:00.000Z"'],
      ['datetime', '2026-03-01T09:00:00+01:00', '"2026-03-01T08:00:00.000Z"'],
      ['datetime', vm.runInNewContext('new Date(1000)'), '"1970-01-01T00:00:01.000Z"'],
      ['json', '{"a": [1]}', '{"a":[1]}'],
      ['buffer', [1, 2], '"AQI="'],
      ['subject', 'a.b', '"a.b"'],
      ['auto', NaN, '"NaN"'],
      ['auto', null, 'null'],
    ]) {
      assert.equal(body('[((v))]', { v }, { type }), `[${expected}]`);
    }
    assert.deepEqual(compile({ payload: '((v))\n' }, { type: 'buffer' })({ v: [0, 255] }).data, Buffer.from([0, 255]));
  });

  it('names the parameter whose value is mistyped or missing', () => {
    const mistyped = {
      string: [{}],
      number: ['12abc', '', true, NaN, '[1]'],
      boolean: [2],
      datetime: ['2026-02-30', '2026-03-01T08:00', 'today'],
      json: ['{'],
      buffer: [[256]],
      subject: ['a.*'],
    };
    for (const [type, values] of Object.entries(mistyped)) {
      for (const v of values)
        assert.throws(() => body('((v))', { v }, { type }), {
          code: 'TEMPLATE_VALUE_MISTYPED',
          message: /"v" must be/,
        });
    }
    assert.throws(() => body('((constructor))', {}), { code: 'TEMPLATE_VALUE_MISSING', message: /"constructor"/ });
    assert.throws(() => compile({}, { type: 'number', default: 'x' }), /default of the parameter "v"/);
  });

  it('uses a default, and leaves an optional value out', () => {
    assert.equal(body('[((v))]', {}, { type: 'number', default: '0' }), '[0]');
    const { data, headers } = compile(
      { payload: '[((v)), "((v))"]', headers: '{"A": "((v))"}' },
      { required: false },
    )({});
    assert.deepEqual([data.toString(), headers], ['[null, ""]', '']);
  });

  it('is plain text unless it is JSON, and an error if it is broken JSON', () => {
    assert.equal(body('[((v))] said "((v))"', { v: '"' }), '["] said """');
    for (const payload of ['{"a": ((v))', '{"a": "\\((v))"}', '{"a": ((v))((v))}']) {
      assert.throws(() => compile({ payload }), { code: 'TEMPLATE_INVALID' });
    }
    for (const headers of ['[1]', '{"((v))": "x"}', '{"A B": "x"}'])
      assert.throws(() => compile({ headers }), { code: 'TEMPLATE_INVALID' });
  });
});

describe('subjects', () => {
  it('overlap as NATS matches them', () => {
    const pairs = {
      'a.> a.b.c': true,
      'a.* *.b': true,
      'a.> a': false,
      'a.* a.b.c': false,
      'a.b a.c': false,
      'a a.>': false,
    };
    for (const [pair, expected] of Object.entries(pairs))
      assert.equal(subjectsOverlap(...pair.split(' ')), expected, pair);
  });
});
