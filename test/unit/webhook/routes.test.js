const assert = require('node:assert/strict');
const fc = require('fast-check');
const { parseJson } = require('../../../dist/lib/core/json');
const { compileRoutes } = require('../../../dist/lib/webhook/routes');
const { slug } = require('../../../dist/lib/webhook/slug');

describe('a slug', () => {
  it('follows the rules in their order', () => {
    assert.equal(slug('  Node 1.Example\n'), 'node-1-example');
    assert.equal(slug('a*b>c\td\u0000e\u00a0F\u0085Ü'), 'abcdefü');
    assert.equal(slug('*> '), 'unknown');
    assert.equal(slug(`*${'😀'.repeat(70)}`), '😀'.repeat(64));
  });

  it('is always one valid level of a subject', () => {
    const text = fc.string({
      unit: fc.oneof(fc.constantFrom(...' .*>\n\ud800İ'), fc.string({ unit: 'binary' })),
      size: 'medium',
    });
    fc.assert(
      fc.property(text, (value) => assert.match(slug(value), /^[^.*>\s\p{Cc}\p{Cs}]{1,64}$/u)),
      { seed: 5 },
    );
  });
});

describe('routes', () => {
  it('match as the same pattern would in a regular expression', () => {
    const word = (letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 6 });
    fc.assert(
      fc.property(word('a.**'), word('a.'), (event, name) => {
        const expression = new RegExp(`^${event.replaceAll('.', '\\.').replaceAll('*', '.*')}$`);
        assert.equal(compileRoutes([{ event, subject: 's' }])(name, {}) === 's', expression.test(name));
      }),
      { seed: 5, numRuns: 2000 },
    );
  });

  it('are tried in order', () => {
    const route = compileRoutes([
      { event: 'a.b', subject: 'first' },
      { event: 'a.*', subject: 'second' },
    ]);
    assert.deepEqual([route('a.b'), route('a.c'), route('A.b')], ['first', 'second', undefined]);
  });

  it('take the first value that is present, with all its digits', () => {
    const route = compileRoutes([{ event: '*', subject: 's.((data.a|data.b))' }]);
    for (const [data, expected] of [
      ['{"a": "", "b": "B"}', 's.b'],
      ['{"a": null, "b": 0}', 's.0'],
      ['{"a": 12345678901234567890}', 's.12345678901234567890'],
      ['{"a": {}, "b": []}', 's.unknown'],
      ['"text"', 's.unknown'],
    ]) {
      assert.equal(route('e', { data: parseJson(data) }), expected);
    }
  });

  it('refuse a subject that could never be published to', () => {
    for (const subject of ['a.*', 'a.>', 'a b', 'a..b', '.a', 'a.((data.x)', 'a.((data..x))']) {
      assert.throws(() => compileRoutes([{ event: '*', subject }]), Error, subject);
    }
  });
});
