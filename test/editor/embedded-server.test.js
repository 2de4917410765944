const assert = require('node:assert/strict');
const { compareSync } = require('bcryptjs');
const { openEditor } = require('../rig/editor');
const { startNodeRed } = require('../rig/node-red');
const { waitFor } = require('../rig/wait');

describe("the embedded server's dialog", () => {
  it('saves a hash in place of a password, and keeps the hashes that it is given', async () => {
    const given = { username: 'viewer', passwordHash: '${VIEWER_HASH}' };
    const flow = [{ id: 'server', type: 'opcua-embedded-server', enabled: false, accounts: [given], wires: [] }];
    const editor = await openEditor(await startNodeRed({ flow }));
    const form = await editor.openDialog('server');
    // The editor takes a quick second click on its tabs for a double click, and ignores it.
    const openTab = (name, field) =>
      waitFor(
        `the tab ${name}`,
        async () => {
          await form.getByRole('link', { name }).click();
          return form.locator(`[data-field="${field}"]`).isVisible();
        },
        { intervalMs: 500 },
      );
    await form.getByLabel('Model').selectOption('demo');
    await openTab('Security', 'trust');
    for (const mode of [/^None/, /^Sign$/, /^SignAndEncrypt$/]) await form.getByLabel(mode).click();
    await openTab('Users', 'accounts');
    await form.locator('.red-ui-editableList-addButton').click();
    const row = form.locator('.red-ui-editableList-item-content').last();
    await row.getByLabel('Name').fill('operator');
    await row.getByLabel('Password').fill('x'.repeat(73));
    await form.getByText(/up to 72 bytes/).waitFor();
    await row.getByLabel('Password').fill('correct horse');
    await editor.saveDialog();

    const saved = await editor.exported('server');
    assert.doesNotMatch(JSON.stringify(saved), /correct horse/);
    assert.deepEqual([saved.model, saved.securityModes, saved.accounts[0]], ['demo', ['SignAndEncrypt'], given]);
    assert.ok(compareSync('correct horse', saved.accounts[1].passwordHash));
    assert.deepEqual(editor.errors, []);
  });
});
