const assert = require('node:assert/strict');
const { MAX_DEPTH, MAX_NODES, parseModel } = require('../../../dist/lib/opcua/server/model');
const { checkSettings } = require('../../../dist/lib/settings/check');
const { describeProblem } = require('../../../dist/lib/settings/node-config');
const { opcuaEmbeddedServerConfig } = require('../../../dist/nodes/opcua/opcua-embedded-server/config');

const HASH = `$2b$08$${'a'.repeat(53)}`;

function problems(saved) {
  const checked = checkSettings(opcuaEmbeddedServerConfig, saved, { credentials: {}, lookUp: () => undefined });
  return checked.problems.map(describeProblem).join('; ');
}

describe("an embedded server's settings", () => {
  it('tell the kind of a node, and the type of a value, from what is given', () => {
    const nodes = parseModel([
      { name: 'a' },
      { name: 'b', value: 20, writable: 'true' },
      { name: 'c', value: [['x']] },
      { name: 'd', type: 'Int16[]' },
      { name: 'e', outputs: [] },
    ]);
    assert.deepEqual(
      nodes.map(({ kind, type, dimensions, writable }) => [kind, type, dimensions, writable].join(' ').trim()),
      ['folder', 'variable Double 0 true', 'variable String 2 false', 'variable Int16 1 false', 'method'],
    );
  });

  it('name the node of a model that has a mistake', () => {
    const deep = Array.from({ length: MAX_DEPTH }).reduce((child) => ({ name: 'a', children: [child] }), { name: 'a' });
    const mistakes = [
      ['plant', /must be demo, or a JSON list/],
      ['[{', /must be JSON/],
      [[null], /A node under Objects needs a name/],
      [{ name: 'a', children: [{ name: 'b', value: 1, writeable: true }] }, /"a.b" cannot have "writeable"/],
      [[{ name: 'a' }, { name: 'a' }], /"a" is used twice in Objects/],
      [{ name: 'a', kind: 'toString' }, /needs folder, object, variable or method/],
      [{ name: 'a', value: {} }, /needs a type/],
      [{ name: 'a', value: 1, min: 2 }, /needs both min and max/],
      [{ name: 'a', nodeId: 'i=x' }, /needs a nodeId such as/],
      [{ name: 'a', inputs: [{ name: 'x' }] }, /"a", in its argument "x", needs a type/],
      [deep, /more than 50 levels/],
    ];
    for (const [model, expected] of mistakes) assert.match(problems({ model }), expected);
    assert.throws(() => parseModel(new Array(MAX_NODES + 1).fill({ name: 'a' })), /more than 250000 nodes/);
  });

  it('take a password only as a hash or from a variable, and never show it', () => {
    assert.equal(
      problems({
        accounts: [
          { username: 'a', passwordHash: HASH },
          { username: 'b', passwordEnv: 'B' },
        ],
      }),
      '',
    );
    for (const user of [{ password: 'hunter2' }, { passwordHash: 'hunter2' }]) {
      const problem = problems({ accounts: [{ username: 'a', ...user }] });
      assert.match(problem, /^"accounts\[0\].passwordHash"/);
      assert.doesNotMatch(problem, /hunter2/);
    }
    assert.match(problems({ accounts: [0, 1].map(() => ({ username: 'a', passwordHash: HASH })) }), /used twice/);
    assert.match(problems({ allowAnonymous: false }), /"accounts" needs an entry/);
  });
});
