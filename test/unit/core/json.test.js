const assert = require('node:assert/strict');
const { util } = require('@node-red/util');
const fc = require('fast-check');
const { parseJson, stringifyJson, withDoubles } = require('../../../dist/lib/core/json');

describe('exact JSON', () => {
  const exact = '{"id":18446744073709551615,"list":[-9007199254740993,0.12345678901234567890123,1e400,1e-400],"n":1.5}';

  it('keeps the digits of numbers that a double cannot hold, also through a cloned message', () => {
    const { payload } = util.cloneMessage({ payload: parseJson(exact) });
    assert.equal(payload.id, 18446744073709551615n);
    assert.equal(stringifyJson(payload), exact);
    assert.equal(stringifyJson(parseJson('9007199254740993')), '9007199254740993');
    assert.equal(stringifyJson(parseJson('[1e400]')), '[1e400]');
  });

  it('shows those digits in the Debug node', () => {
    const { msg } = util.encodeObject({ msg: parseJson(exact) });
    assert.match(msg, /18446744073709551615.*0\.12345678901234567890123/);
  });

  it('leaves doubles, and digits inside strings, as they are', () => {
    const text = '[21.100000000000001,1.50000000000000000000000,9007199254740991,"a\\", 12345678901234567890"]';
    assert.deepEqual(parseJson(text), [21.1, 1.5, 9007199254740991, 'a", 12345678901234567890']);
  });

  it('writes back the text that it read, for any JSON beside any integer', () => {
    const property = fc.property(fc.jsonValue(), fc.bigInt(), (value, integer) => {
      const text = `[${JSON.stringify(value)},${integer}]`;
      assert.equal(stringifyJson(parseJson(text)), text);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it('refuses what native JSON refuses', () => {
    assert.throws(() => parseJson('{12345678901234567890:1}'), SyntaxError);
    const cycle = { id: 1n };
    cycle.self = cycle;
    assert.throws(() => stringifyJson(cycle), /circular/);
  });

  it('gives a validator doubles, and leaves the original exact', () => {
    const value = parseJson('{"__proto__":18446744073709551615,"a":[1e400]}');
    assert.equal(
      JSON.stringify(withDoubles(value)),
      '{"__proto__":18446744073709552000,"a":[1.7976931348623157e+308]}',
    );
    assert.equal(stringifyJson(value), '{"__proto__":18446744073709551615,"a":[1e400]}');
  });
});
