/** One Node-RED, one browser page and one simulator serve all tests of a process, since their starts cost more than the tests. */
const assert = require('node:assert/strict');
const { onCleanup } = require('../rig/cleanup');
const { openEditor } = require('../rig/editor');
const { adminAuth, startNodeRed } = require('../rig/node-red');
const { startOpcuaServer } = require('../rig/opcua-server');
const { freePort } = require('../rig/ports');

const PLC_LOGIN = { username: 'ann', password: 'secret' };

let workbench, plc;

async function start() {
  onCleanup(() => (workbench = plc = undefined));
  const settings = {
    adminAuth: adminAuth(),
    httpNodeRoot: '/api',
    // No dialog of ours has a code editor, but Node-RED builds one for each description, and Ace is the lighter.
    editorTheme: { tours: false, palette: { catalogues: [] }, codeEditor: { lib: 'ace' } },
  };
  const red = await startNodeRed({ env: { HOOK_PORT: await freePort() }, settings });
  return { red, editor: await openEditor(red) };
}

/** Gives `{red, editor}`, with nothing deployed. For a `before` hook. */
async function emptyWorkbench() {
  const { red, editor } = await (workbench ??= start());
  // It would draw a node's help and properties for each dialog.
  await editor.page.evaluate(() => RED.menu.setSelected('menu-item-sidebar', false));
  await editor.showDeployed([]);
  return { red, editor };
}

/** For `afterEach`. Leaves no dialog open for the next test, and fails if the page has logged an error. */
async function tidyUp() {
  const { editor } = await workbench;
  await editor.cancelDialogs();
  assert.deepEqual(editor.errors.splice(0), []);
}

/** It takes only encrypted sessions with `PLC_LOGIN`, and two at most. For a `before` hook. */
function sharedPlc() {
  return (plc ??= startOpcuaServer({
    models: ['demo', 'structures', 'methods', 'files', 'trust-list', { many: { count: 250 } }],
    capabilities: { maxSessions: 2 },
    policies: ['Basic256Sha256'],
    modes: ['SignAndEncrypt'],
    users: { [PLC_LOGIN.username]: PLC_LOGIN.password },
    allowAnonymous: false,
  }));
}

module.exports = { PLC_LOGIN, emptyWorkbench, sharedPlc, tidyUp };
