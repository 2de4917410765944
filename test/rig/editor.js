const fs = require('node:fs');
const path = require('node:path');
const { chromium } = require('playwright-core');
const { onCleanup } = require('./cleanup');
const { waitFor } = require('./wait');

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
      await this.page.click('#node-dialog-login-submit');
      await this.page.waitForSelector('.red-ui-palette-node');
      // The login dialog is shown after a request that is refused.
      this.errors.length = 0;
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

  /** Node-RED takes clicks on two tabs in quick succession for a double click, and ignores the second. */
  showTab(form, name) {
    return waitFor(`the tab ${name}`, async () => {
      await form.getByRole('link', { name }).click();
      return (await form.locator('.red-ui-tab.active').textContent()).includes(name);
    });
  }

  async testConnection(form) {
    const button = form.getByRole('button', { name: 'Test connection' });
    // Leaving a field may clear its problem, which moves the button.
    await button.focus();
    await button.click();
  }

  /** Adds nodes to the open flow without deploying them. */
  import(...nodes) {
    return this.page.evaluate((imported) => {
      const place = { z: RED.workspaces.active(), x: 200, y: 100, wires: [] };
      const isConfigNode = ({ type }) => RED.nodes.getType(type).category === 'config';
      RED.nodes.import(imported.map((node) => (isConfigNode(node) ? node : { ...place, ...node })));
    }, nodes);
  }

  /** Drops a file on an element, as from a file manager. */
  async dropFile(target, name, content) {
    const dataTransfer = await this.page.evaluateHandle(
      ([fileName, base64]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([Uint8Array.from(atob(base64), (char) => char.charCodeAt(0))], fileName));
        return transfer;
      },
      [name, Buffer.from(content).toString('base64')],
    );
    await target.dispatchEvent('drop', { dataTransfer });
  }

  /** Clicks, and gives the content of the file that this downloads. */
  async download(button) {
    const [download] = await Promise.all([this.page.waitForEvent('download'), button.click()]);
    return fs.readFileSync(await download.path());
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
