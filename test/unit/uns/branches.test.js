const assert = require('node:assert/strict');
const fc = require('fast-check');
const { childrenOf } = require('../../../dist/lib/uns/branches');

describe('the children of a branch', () => {
  it('are those that a plain scan finds, also with empty levels and names that sort around the slash', () => {
    const level = fc.constantFrom('', 'a', 'a-b', 'a.', 'a0', 'b');
    const topic = fc.array(level, { minLength: 1, maxLength: 3 }).map((levels) => ['ns', ...levels].join('/'));
    const parents = fc.constantFrom('ns', 'ns/a', 'ns/');
    const property = fc.property(
      fc.uniqueArray(topic, { size: 'medium' }),
      parents,
      fc.integer({ min: 1, max: 7 }),
      (all, parent, limit) => {
        all.sort();
        const under = (path) => all.filter((each) => each.startsWith(`${path}/`));
        const depth = parent.split('/').length + 1;
        const paths = [...new Set(under(parent).map((each) => each.split('/', depth).join('/')))];
        const children = paths.map((path) => ({ path, isTopic: all.includes(path), below: under(path).length }));
        const found = childrenOf(
          all.map((each) => ({ topic: each })),
          parent,
          limit,
        );
        assert.deepEqual(found, { children: children.slice(0, limit), hasMore: paths.length > limit });
      },
    );
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
