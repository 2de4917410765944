const assert = require('node:assert/strict');
const { compareSync } = require('bcryptjs');
const { emptyWorkbench, tidyUp } = require('./workbench');

describe("the embedded server's dialog", () => {
  let editor;

  before(async () => {
    ({ editor } = await emptyWorkbench());
  });

  afterEach(tidyUp);

  it('saves a hash in place of a password, and keeps the hashes that it is given', async () => {
    const given = { username: 'viewer', passwordHash: '${VIEWER_HASH}' };
    await editor.import({ id: 'server', type: 'opcua-embedded-server', accounts: [given] });
    const form = await editor.openDialog('server');
    await form.getByLabel('Model').selectOption('demo');
    await editor.showTab(form, 'Security');
    for (const mode of [/^None/, /^Sign$/, /^SignAndEncrypt$/]) await form.getByLabel(mode).click();
    await editor.showTab(form, 'Users');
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
  });
});
