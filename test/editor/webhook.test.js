const assert = require('node:assert/strict');
const { freePort } = require('../rig/ports');
const { waitFor } = require('../rig/wait');
const { SECRET, accepting, statusOfCommand, waitForAnswer } = require('../rig/webhook');
const { emptyWorkbench, tidyUp } = require('./workbench');

describe('the dialog of webhook-in', () => {
  let red;
  let editor;
  let port;

  before(async () => {
    ({ red, editor } = await emptyWorkbench());
    port = red.env.HOOK_PORT;
    const hook = (id, settings) => ({ id, type: 'webhook-in', path: `/${id}`, wires: [['out']], ...settings });
    const flow = [
      { id: 'gateway', type: 'webhook-gateway', port: '${HOOK_PORT}' },
      { id: 'proxied', type: 'webhook-gateway', port: await freePort(), publicUrl: 'https://plant.example/in/' },
      hook('own', { scheme: 'standard', allowUnsigned: true }),
      hook('gitlab', { scheme: 'gitlab', gateway: 'gateway', credentials: { secret: SECRET } }),
      ...accepting(),
    ];
    await editor.showDeployed(flow);
  });

  afterEach(tidyUp);

  async function clipboard() {
    const { page } = editor;
    await page.evaluate(() => void $('<textarea id="pasted">').appendTo('.plantbus-form').trigger('focus'));
    await page.keyboard.press('ControlOrMeta+V');
    return page.evaluate(() => $('#pasted').remove().val());
  }
  async function copyCommand(form) {
    await form.getByRole('button', { name: 'Copy a signed curl command' }).click();
    await form.locator('.plantbus-command').waitFor();
    return clipboard();
  }
  const waitForUrl = (form, url) =>
    waitFor(url, async () => (await form.getByLabel('URL', { exact: true }).inputValue()) === url);

  it('generates a secret, and copies a command that is accepted once that secret is deployed', async () => {
    const form = await editor.openDialog('own');
    await form.getByLabel('Path').fill('orders//new/');
    await waitForUrl(form, `${red.url}/api/orders/new`);
    await form.getByRole('button', { name: 'Generate a secret' }).click();
    assert.match(await clipboard(), /^whsec_[A-Za-z\d+/]{43}=$/);
    const command = await copyCommand(form);
    await editor.saveDialog();
    await editor.page.click('#red-ui-header-button-deploy');
    await waitForAnswer(`${red.url}/api/orders/new`, 401, { body: '{}' });
    assert.equal(await statusOfCommand(command), 202);
  });

  it("shows a gateway's address with its variables read, and keeps a stored token out of the command", async () => {
    const form = await editor.openDialog('gitlab');
    await waitForUrl(form, `http://127.0.0.1:${port}/gitlab`);
    const command = await copyCommand(form);
    assert.ok(!command.includes(SECRET));
    await waitForAnswer(`http://127.0.0.1:${port}/gitlab`, 401, { body: '{}' });
    assert.equal(await statusOfCommand(command, { WEBHOOK_SECRET: SECRET }), 202);

    await form.locator('#node-input-gateway').selectOption('proxied');
    await waitForUrl(form, 'https://plant.example/in/gitlab');
    await form.getByRole('button', { name: 'Copy the URL' }).click();
    assert.equal(await clipboard(), 'https://plant.example/in/gitlab');
  });
});
