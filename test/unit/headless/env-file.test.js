const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { encode } = require('iconv-lite');
const { loadEnvFile } = require('../../../dist/lib/runtime/headless/env-file');
const { tempDir } = require('../../rig/cleanup');

function load(content, environment = {}) {
  const file = path.join(tempDir(), '.env');
  fs.writeFileSync(file, content);
  loadEnvFile(file, environment);
  return environment;
}

describe('a .env file', () => {
  it('keeps a # inside a value, and drops a comment after a space', () => {
    assert.deepEqual(load('# top\nA=se#cr=et # why\n\n  export B = two words \nC= # nothing\nD="x # y" # z'), {
      A: 'se#cr=et',
      B: 'two words',
      C: '',
      D: 'x # y',
    });
  });

  it('takes single quotes literally, and reads escapes and variables elsewhere', () => {
    const lines = ['A=1', "B='${A}\\n'", 'C="${A}\\n\\"\\d"', 'D=${A}-${E:-2}-$A', 'F="two', 'lines"', 'G=C:\\new'];
    const expected = { A: '1', B: '${A}\\n', C: '1\n"\\d', D: '1-2-$A', F: 'two\nlines', G: 'C:\\new' };
    assert.deepEqual(load(lines.join('\n')), expected);
  });

  it('yields to the environment, and also sets a lower-case name in upper case', () => {
    assert.deepEqual(load('A=file\nnats_url=x', { A: 'real' }), { A: 'real', nats_url: 'x', NATS_URL: 'x' });
  });

  it('reads the same as Windows saves it', () => {
    for (const charset of ['utf-8', 'utf-16le', 'utf-16be']) {
      assert.deepEqual(load(encode('A=ä\r\nB="2"\r\n', charset, { addBOM: true })), { A: 'ä', B: '2' }, charset);
    }
  });

  it('names a line that it cannot read, without showing it', () => {
    for (const line of ['B hunter2', 'B="hunter2', 'B=“hunter2”', 'B="a"hunter2', 'B=${hunter2}']) {
      assert.throws(
        () => load(`A=1\n\n${line}\n`),
        ({ message }) => /^Line 3 of /.test(message) && !message.includes('hunter2'),
        line,
      );
    }
    assert.throws(() => load(encode('# für\nA=ä', 'latin1')), /Line 2 .* is not UTF-8/);
  });
});
