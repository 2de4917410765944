const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { credentialsBeside } = require('../../../dist/lib/runtime/headless/flow-file');
const { tempDir } = require('../../rig/cleanup');

function find({ beside, inData, credentialSecret = false }) {
  const [folder, userDir, warnings] = [tempDir(), tempDir(), []];
  if (beside) fs.writeFileSync(path.join(folder, 'main_cred.json'), beside);
  if (inData) fs.writeFileSync(path.join(userDir, 'main_cred.json'), inData);
  const warn = ({ code }) => warnings.push(code);
  return [credentialsBeside(path.join(folder, 'main.json'), { userDir, credentialSecret }, warn), ...warnings];
}

describe('the credentials beside a flow file', () => {
  it('count unless the data folder has its own', () => {
    assert.deepEqual(find({ beside: '\uFEFF{"a": {}}' }), [{ a: {} }]);
    assert.deepEqual(find({ beside: '{"a": {}}', inData: '{}' }), [undefined]);
    assert.deepEqual(find({}), [undefined]);
  });

  it('give a warning if they are encrypted and no key is set', () => {
    assert.deepEqual(find({ beside: '{"$": "00"}' }), [undefined, 'FLOW_CREDENTIALS_LOCKED']);
    assert.deepEqual(find({ beside: '{"$": "00"}', credentialSecret: 'key' }), [{ $: '00' }]);
  });

  it('are refused if broken, and stay out of the error', () => {
    assert.throws(
      () => find({ beside: '{"a": hunter2}' }),
      ({ code, message }) => code === 'FLOW_FILE_INVALID' && !message.includes('hunter2'),
    );
  });
});
