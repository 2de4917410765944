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

/** Runs in the page. Drawing a tray as it slides takes more CPU than the dialog in it. */
function stopAnimations() {
  $('<style>* { transition: none !important; animation: none !important; }</style>').appendTo('head');
  $.fx.off = true;
  const { close } = RED.tray;
  RED.tray.close = (done) => {
    const { setTimeout } = window;
    window.setTimeout = (afterSlide) => setTimeout(afterSlide);
    close(done);
    window.setTimeout = setTimeout;
  };
}

/** The Node-RED editor in headless Chromium. */
class Editor {
  /** Console errors, uncaught exceptions, and those that Node-RED catches from a dialog and only logs. */
  errors = [];

  constructor(page, red) {
    this.page = page;
    this.red = red;
    page.on('pageerror', (error) => this.errors.push(error.stack));
    page.on('console', (message) => {
      const isCaughtFault = /^(onedit|Validation error|Definition error)/.test(message.text());
      if (message.type() === 'error' || isCaughtFault) this.errors.push(message.text());
    });
  }

  /** Loads the page, logged in as `admin` if Node-RED has the rig's `adminAuth`. */
  async load() {
    const login = await this.red.login();
    if (login.Authorization) {
      const tokens = JSON.stringify({ access_token: login.Authorization.replace('Bearer ', '') });
      await this.page.addInitScript((stored) => localStorage.setItem('auth-tokens', stored), tokens);
    }
    await this.page.goto(this.red.url);
    await this.page.waitForFunction(() => RED.workspaces.active());
    await this.page.waitForSelector('#red-ui-loading-progress', { state: 'hidden' });
    await this.page.evaluate(stopAnimations);
    // As on plain http. Browsers count loopback as secure.
    await this.page.evaluate(() => [delete Navigator.prototype.clipboard, delete Crypto.prototype.subtle]);
  }

  /** Deploys a flow, and shows it as loading the page again would. */
  async showDeployed(flow) {
    // With no revision, the editor does not warn of a deploy from elsewhere.
    await this.page.evaluate(() => RED.nodes.version(null));
    await this.red.deploy(flow);
    await this.page.evaluate(async () => {
      const { rev, flows } = await $.getJSON('flows');
      RED.nodes.clear();
      RED.history.clear();
      RED.nodes.version(rev);
      RED.nodes.import(flows);
      RED.nodes.dirty(false);
      RED.workspaces.show(flows[0].id);
      RED.view.redraw(true);
    });
  }

  /** Opens the dialog of a flow node or a config node, and gives its form. */
  async openDialog(id) {
    await this.page.evaluate((nodeId) => {
      const node = RED.nodes.node(nodeId);
      if (node._def.category === 'config') RED.editor.editConfig('', node.type, node.id);
      else RED.editor.edit(node);
    }, id);
    await this.waitForTray();
    return this.page.locator('.plantbus-form').last();
  }

  /** Selects a node on the canvas and opens it. Node-RED times a double click itself, and a slow page misses that. */
  async openOnCanvas(node) {
    await node.click();
    await this.page.keyboard.press('Enter');
    await this.waitForTray();
  }

  /** A tray takes the focus a moment after it has opened, and would take it from whatever a test is typing in. */
  waitForTray(content = '.plantbus-form') {
    return this.page.waitForFunction(
      (selector) => document.activeElement.closest('.red-ui-tray-body')?.querySelector(selector),
      content,
      { polling: 25 },
    );
  }

  async saveDialog() {
    await this.page.locator('#node-dialog-ok, #node-config-dialog-ok').last().click();
    await this.page.waitForSelector('.red-ui-tray', { state: 'detached' });
  }

  cancelDialogs() {
    return this.page.evaluate(async () => {
      while ($('.red-ui-tray').length > 0) await new Promise((resolve) => RED.tray.close(resolve));
    });
  }

  showTab(form, name) {
    return form.locator('.red-ui-tab a', { hasText: name }).click();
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

  isValid(id) {
    return this.page.evaluate((nodeId) => RED.nodes.node(nodeId).valid, id);
  }

  /** As `exported`, without the node's place in the flow. */
  async settingsOf(id) {
    const properties = Object.entries(await this.exported(id));
    return Object.fromEntries(properties.filter(([name]) => !['x', 'y', 'z', 'wires'].includes(name)));
  }

  /** A node as it would be exported now. */
  exported(id) {
    return this.page.evaluate(
      (nodeId) => JSON.parse(JSON.stringify(RED.nodes.convertNode(RED.nodes.node(nodeId)))),
      id,
    );
  }
}

async function openEditor(red, { locale = 'en-US' } = {}) {
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
  });
  onCleanup(() => browser.close());
  const editor = new Editor(await browser.newPage({ viewport: { width: 1400, height: 950 }, locale }), red);
  await editor.load();
  return editor;
}

module.exports = { openEditor };
