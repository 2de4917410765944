const assert = require('node:assert/strict');
const { compileSchema } = require('../../../dist/lib/core/json-schema');

describe('a JSON Schema', () => {
  it('names the field that fails', () => {
    const check = compileSchema({
      required: ['toString'],
      properties: { toString: {}, at: { format: 'date-time' }, 'a/b': { items: { type: 'integer' } } },
      additionalProperties: false,
      'x-vendor': true,
    });
    assert.equal(check({}), 'the field "toString" is missing');
    assert.equal(check({ toString: 1, other: 1 }), 'the field "other" is not allowed');
    assert.equal(check({ toString: 1, at: 'noon' }), 'the field "at" must match format "date-time"');
    assert.equal(check({ toString: 1, 'a/b': [2n ** 70n, 1.5] }), 'the field "a/b.1" must be integer');
  });

  it('follows the draft that it names', () => {
    const rules = { prefixItems: [{ type: 'string' }] };
    assert.match(compileSchema({ $schema: 'https://json-schema.org/draft/2020-12/schema', ...rules })([1]), /string/);
    assert.equal(compileSchema({ $schema: 'https://json-schema.org/draft-07/schema', ...rules })([1]), undefined);
  });

  it('cannot be made asynchronous', () => {
    assert.equal(compileSchema({ $async: true, type: 'object' })(1), 'the value must be object');
  });

  it('is a bad setting if it is no schema, or refers to one elsewhere', () => {
    for (const schema of [5, [], { type: 'thing' }, { $ref: 'other.json' }]) {
      assert.throws(() => compileSchema(schema), { code: 'SETTING_INVALID' });
    }
  });
});
