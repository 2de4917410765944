/** Mocha gives each file a process of its own. With the tests in two files, there is one workbench for each core. */
const fs = require('node:fs');
const path = require('node:path');

const OPCUA = ['connections', 'embedded-server', 'first-flow', 'picker', 'tag-table'].map((name) => `${name}.test.js`);

function loadHalf({ isOpcua }) {
  const folder = path.join(__dirname, '..');
  for (const file of fs.readdirSync(folder).sort()) {
    if (file.endsWith('.test.js') && OPCUA.includes(file) === isOpcua) require(path.join(folder, file));
  }
}

module.exports = { loadHalf };
