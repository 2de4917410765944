const fs = require('node:fs');
const path = require('node:path');
const { chromium } = require('playwright-core');
const { onCleanup } = require('./cleanup');

function findChromium() {
  const folders = process.env.PATH.split(path.delimiter);
  const candidates = ['chromium', 'chromium-browser'].flatMap((name) => folders.map((dir) => path.join(dir, name)));
  const found = process.env.CHROMIUM_BIN ?? candidates.find((file) => fs.existsSync(file));
  if (!found) throw new Error('Chromium is not on PATH. Install it, or set CHROMIUM_BIN.');
  return found;
}

/** The Node-RED editor in headless Chromium. */
class Editor {
  /** Console errors, uncaught exceptions, and those that Node-RED catches from a dialog and only logs. */
  errors = [];

  constructor(page) {
    this.page = page;
    page.on('pageerror', (error) => this.errors.push(error.stack));
    page.on('console', (message) => {
      const isCaughtFault = /^(onedit|Validation error|Definition error)/.test(message.text());
      if (message.type() === 'error' || isCaughtFault) this.errors.push(message.text());
    });
  }

  async load(url, username) {
    await this.page.goto(url);
    if (username) {
      await this.page.fill('#node-dialog-login-username', username);
      await this.page.fill('#node-dialog-login-password', username);
      await Promise.all([this.page.waitForEvent('load'), this.page.click('#node-dialog-login-submit')]);
    }
    await this.page.waitForSelector('#red-ui-loading-progress', { state: 'hidden' });
    await this.page.waitForFunction(() => RED.workspaces.active());
  }

  /** Opens the dialog of a flow node or a config node, and gives its form. */
  async openDialog(id) {
    await this.page.evaluate((nodeId) => {
      const node = RED.nodes.node(nodeId);
      if (node._def.category === 'config') RED.editor.editConfig('', node.type, node.id);
      else RED.editor.edit(node);
    }, id);
    const form = this.page.locator('.plantbus-form').last();
    await form.locator('.plantbus-row').first().waitFor();
    return form;
  }

  async saveDialog() {
    await this.page.locator('#node-dialog-ok, #node-config-dialog-ok').last().click();
    await this.page.waitForSelector('.red-ui-tray', { state: 'detached' });
  }

  /** A node as it would be exported now. */
  exported(id) {
    return this.page.evaluate(
      (nodeId) => JSON.parse(JSON.stringify(RED.nodes.convertNode(RED.nodes.node(nodeId)))),
      id,
    );
  }
}

/** `username` logs in, if Node-RED has the rig's `adminAuth`. */
async function openEditor(red, { locale = 'en-US', username = 'admin' } = {}) {
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
  });
  onCleanup(() => browser.close());
  const editor = new Editor(await browser.newPage({ viewport: { width: 1400, height: 950 }, locale }));
  await editor.load(red.url, red.settings.adminAuth && username);
  return editor;
}

module.exports = { openEditor };
