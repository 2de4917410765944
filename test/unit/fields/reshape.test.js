const assert = require('node:assert/strict');
const { Draft } = require('../../../dist/lib/fields/draft');
const { compileReshape } = require('../../../dist/lib/fields/reshape');
const { checkSettings } = require('../../../dist/lib/settings/check');
const { setFieldsConfig } = require('../../../dist/nodes/flow/set-fields/config');
const { standaloneExpressions } = require('../../rig/uns');

const check = (saved) => checkSettings(setFieldsConfig, saved, { credentials: {}, lookUp: () => undefined });

function reshape(saved, payload) {
  const { settings, problems } = check(saved);
  assert.deepEqual(problems, []);
  const expressions = standaloneExpressions();
  const apply = compileReshape(settings, expressions);
  return expressions.run({ payload }, (results) => apply(payload, results));
}

const convert = (type, payload, more) =>
  reshape({ fields: [{ name: 'x', type, value: '{{ payload }}' }], include: 'none', ...more }, payload).x;

describe('set-fields', () => {
  it('sets nested fields without changing the payload that came in', () => {
    const payload = { a: { b: 1 }, list: [1, 2], text: 'x' };
    const before = structuredClone(payload);
    const fields = Object.entries({
      'a.c': '{{ payload.a }}',
      'a.c.d': 2,
      'list[1]': 3,
      'text.t': 4,
      'made[1].z': 5,
    }).map(([name, value]) => ({ name, value }));
    assert.deepEqual(reshape({ fields }, payload), {
      a: { b: 1, c: { b: 1, d: 2 } },
      list: [1, 3],
      text: { t: 4 },
      made: [null, { z: 5 }],
    });
    assert.deepEqual(payload, before);
  });

  it('takes a typed-in value as what it looks like, unless that would change it', () => {
    const cases = [
      ['42', 42],
      ['true', true],
      ['{"a": [1]}', { a: [1] }],
      [{ a: 1 }, { a: 1 }],
      ...['007', '1.10', '[x] y', ''].map((text) => [text, text]),
    ];
    for (const [value, expected] of cases)
      assert.deepEqual(reshape({ fields: [{ name: 'x', value }] }, {}).x, expected);
    assert.equal(reshape({ fields: [{ name: 'x', value: '42', type: 'string' }] }, {}).x, '42');
  });

  it('converts what fits the type', () => {
    const cases = [
      ['number', ' 12.5 ', 12.5],
      ['number', '18446744073709551615', 2n ** 64n - 1n],
      ['number', '003456789012345678901', 3456789012345678901n],
      ['number', '+9007199254740993', 2n ** 53n + 1n],
      ['number', '-007.50', -7.5],
      ['string', 0, '0'],
      ['string', { a: 1 }, '{"a":1}'],
      ['boolean', 'FALSE', false],
      ['boolean', 1, true],
      ['json', '{"a":1}', { a: 1 }],
      ['json', 'null', null],
      ['array', '[1]', [1]],
    ];
    for (const [type, value, expected] of cases) assert.deepEqual(convert(type, value), expected);
  });

  it('names the field whose value does not fit, or keeps that value if told to', () => {
    const misfits = {
      number: ['12abc', '', ' ', '0x10', true, null, undefined, [1]],
      boolean: ['maybe', 2],
      json: ['{'],
      array: ['a', {}],
      string: [null],
    };
    for (const [type, values] of Object.entries(misfits)) {
      for (const value of values) {
        assert.throws(() => convert(type, value), {
          code: 'FIELDS_CONVERSION_FAILED',
          message: /^The field "x" must be/,
        });
        assert.deepEqual(convert(type, value, { ignoreConversionErrors: true }), value);
      }
    }
  });

  it('starts from all, none or selected fields', () => {
    const payload = { a: { b: 1, c: 2 }, d: 0 };
    const fields = [
      { name: 'x', value: 1 },
      { name: 'gone', value: '{{ missing }}' },
    ];
    assert.deepEqual(reshape({ fields }, payload), { ...payload, x: 1 });
    assert.deepEqual(reshape({ fields, include: 'none' }, payload), { x: 1 });
    assert.deepEqual(reshape({ fields, keepOnlySet: true }, payload), { x: 1 });
    assert.deepEqual(reshape({ fields, include: 'selected', selected: 'a.b, d, e.f' }, payload), {
      a: { b: 1 },
      d: 0,
      x: 1,
    });
    assert.deepEqual(reshape({ fields: [{ name: 'x', value: '{{ payload }}' }] }, 'text'), { x: 'text' });
  });

  it('keeps an existing value where asked, also a false one', () => {
    const fields = ['a', 'b'].map((name) => ({ name, value: 1, keepExisting: true }));
    assert.deepEqual(reshape({ fields, keepOnlySet: true }, { a: false, c: 1 }), { a: false, b: 1 });
  });

  it('takes a name as it is without dot notation', () => {
    assert.deepEqual(reshape({ fields: [{ name: 'a.b[', value: 1 }], dotNotation: false }, {}), { 'a.b[': 1 });
  });

  it('merges a JSON template at any depth', () => {
    const json = '{"a": {"c": {{ payload.list }}}, "list": [], "n.m": "{{ payload.a.b }}"}';
    assert.deepEqual(reshape({ mode: 'json', json }, { a: { b: 1 }, list: [1] }), {
      a: { b: 1, c: [1] },
      list: [],
      n: { m: '1' },
    });
    assert.throws(() => reshape({ mode: 'json', json: '{{ payload }}' }, 5), { code: 'FIELDS_NO_OBJECT' });
  });

  it('copies an object or a list once, however many names lead into it', () => {
    const before = { line: { a: 1 }, list: [1] };
    const draft = new Draft({ ...before });
    const setBoth = (step) => ['line', 'list'].map((name) => draft.set([name, step], step) ?? draft.root[name]);
    const [first, second] = [setBoth(1), setBoth(2)];
    assert.ok(first.every((container, index) => container === second[index]));
    assert.deepEqual(draft.root, { line: { a: 1, 1: 1, 2: 2 }, list: [1, 1, 2] });
    assert.deepEqual(before, { line: { a: 1 }, list: [1] });
  });

  it('bounds what names from the message can make it build', () => {
    const merge = (names) =>
      reshape(
        { mode: 'json', json: '{{ payload }}', include: 'none' },
        Object.fromEntries(names.map((name) => [name, 1])),
      );
    assert.throws(() => merge(Array.from({ length: 101 }, (_, index) => `a${index}[9999]`)), {
      code: 'FIELDS_TOO_LARGE',
    });
    const deep = `${'1.'.repeat(100)}1`;
    assert.deepEqual(merge([deep]), { [deep]: 1 });
  });

  it('never reaches a prototype', () => {
    const fields = ['__proto__.polluted', 'constructor.prototype.polluted'].map((name) => ({ name, value: 1 }));
    const expected = '{"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":1}}}';
    const results = [
      reshape({ fields }, {}),
      reshape({ mode: 'json', json: expected }, {}),
      reshape({ mode: 'json', json: '{{ payload }}' }, JSON.parse(expected)),
    ];
    for (const result of results) {
      assert.equal(JSON.stringify(result), expected);
      assert.equal(result.polluted, undefined);
    }
  });

  it('refuses an empty name, an unknown type, a bad path and a broken template before any message', () => {
    const cases = [
      [{ fields: [{ name: ' ' }] }, 'fields[0].name'],
      [{ fields: [{ name: 'a', type: 'date' }] }, 'fields[0].type'],
      [{ fields: [{ name: 'a..b' }] }, 'fields[0].name'],
      [{ fields: [{ name: 'a[99999999]' }] }, 'fields[0].name'],
      [{ fields: [{ name: 'a', value: '{{ b' }] }, 'fields[0].value'],
      [{ mode: 'json', json: '{"a": }' }, 'json'],
      [{ mode: 'json', json: '[1]' }, 'json'],
    ];
    for (const [saved, field] of cases)
      assert.deepEqual(
        check(saved).problems.map((problem) => problem.field),
        [field],
      );
  });
});
