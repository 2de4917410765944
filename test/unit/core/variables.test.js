const assert = require('node:assert/strict');
const { expandVariables } = require('../../../dist/lib/settings/variables');

describe('variables in text', () => {
  const variables = { HOST: 'plc', EMPTY: '', ODD: '${HOST}}' };
  const expand = (text) => expandVariables(text, (name) => variables[name]);

  for (const [behaviour, text, expected, unset] of [
    ['take a default that is itself a variable', 'tcp://${NONE:-${HOST}}:1', 'tcp://plc:1'],
    ['take the first of several that has a value', '${NONE:-${EMPTY:-a${NONE:-b}c}}d', 'abcd'],
    ['ignore an unset variable in a default that is not needed', '${HOST:-${NONE}}', 'plc'],
    ['name an unset variable in a default that is needed', '${EMPTY:-${NONE}}${LATER}', '${NONE}${LATER}', 'NONE'],
    ['leave a value as it is', '${NONE:-${ODD}}', '${HOST}}'],
    ['leave other braces alone', '{"a":{"b":"${NONE:-1}"}}', '{"a":{"b":"1"}}'],
    ['stay text after a second dollar sign', '$${HOST} $${HOST:-a} ${NONE:-$${HOST}}', '${HOST} ${HOST:-a} ${HOST}'],
    ['stay text if they are never closed', 'a${NONE:-b${HOST', 'a${NONE:-b${HOST'],
    ['nest to any depth', `${'${NONE:-'.repeat(20_000)}x${'}'.repeat(20_000)}`, 'x'],
  ]) {
    it(behaviour, () => assert.deepEqual(expand(text), { text: expected, unset }));
  }
});
