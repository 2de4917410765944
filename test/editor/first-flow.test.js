const assert = require('node:assert/strict');
const { startNatsServer } = require('../rig/nats-server');
const { waitFor } = require('../rig/wait');
const { openPicker } = require('./picker-page');
const { PLC_LOGIN, emptyWorkbench, sharedPlc, tidyUp } = require('./workbench');

describe('a first flow, built by clicking', () => {
  let editor, page, plc, nats;

  before(async () => {
    [{ editor }, plc, nats] = await Promise.all([emptyWorkbench(), sharedPlc(), startNatsServer()]);
    page = editor.page;
  });

  afterEach(tidyUp);

  async function drag(from, to) {
    await page.mouse.move(from.x, from.y);
    await page.mouse.down();
    await page.mouse.move(to.x, to.y, { steps: 5 });
    await page.mouse.up();
  }

  async function centreOf(locator) {
    await locator.hover();
    const { x, y, width, height } = await locator.boundingBox();
    return { x: x + width / 2, y: y + height / 2 };
  }

  const formOf = (type) => page.locator(`.plantbus-form[data-type="${type}"]`);

  /** Drags a node from the palette, and opens its dialog. */
  async function place(type, x) {
    await drag(await centreOf(page.locator(`.red-ui-palette-node[data-palette-type="${type}"]`)), { x, y: 300 });
    const node = page.locator('.red-ui-flow-node-group').filter({ hasText: type.replace('-', ' ') });
    await editor.openOnCanvas(node);
    return page.locator(`[id="${await node.getAttribute('id')}"]`);
  }

  async function addConnection(type, fillIn) {
    await page.click('#node-input-btn-connection-add');
    await editor.waitForTray(`[data-type="${type}"]`);
    await fillIn(formOf(type));
    await editor.testConnection(formOf(type));
    await formOf(type).getByText('Connected to').waitFor();
    await page.click('#node-config-dialog-ok');
    await formOf(type).waitFor({ state: 'detached' });
  }

  it('carries picked tags into a stream, with no NodeId typed and one session left on the server', async () => {
    const monitor = await place('opcua-monitor', 400);
    await addConnection('opcua-connection', async (form) => {
      await form.getByLabel('Endpoint').fill(plc.url);
      await form.getByLabel('Login').selectOption('userpass');
      await form.getByLabel('User name').fill(PLC_LOGIN.username);
      await form.getByLabel('Password', { exact: true }).fill(PLC_LOGIN.password);
    });
    const picker = await openPicker(editor, formOf('opcua-monitor'), 'items');
    await picker.click('Line1', 'Oven', 'Temperature', 'Setpoint');
    await picker.close();
    await editor.saveDialog();

    const publish = await place('nats-publish', 700);
    await addConnection('nats-connection', async (form) => {
      await form.getByLabel('Addresses').fill(nats.url);
      await editor.showTab(form, 'Streams');
      await form.locator('[data-field="streams"] .red-ui-editableList-addButton').click();
      await form.locator('[data-member="name"] input').fill('PLANT');
      await form.getByLabel('Subjects').fill('plant.>');
    });
    await formOf('nats-publish').getByLabel('Subject', { exact: true }).fill('plant.oven');
    await formOf('nats-publish').getByLabel('JetStream: wait').check();
    await editor.saveDialog();

    await drag(
      await centreOf(monitor.locator('.red-ui-flow-port-output')),
      await centreOf(publish.locator('.red-ui-flow-port-input')),
    );
    await page.click('#red-ui-header-button-deploy');

    const samples = await waitFor('the values in the stream', async () => {
      const stored = (await nats.stored('PLANT')).map(({ json }) => json);
      return new Set(stored.map(({ name }) => name)).size === 2 && stored;
    });
    assert.equal(samples.find(({ name }) => name === 'Line1/Oven/Setpoint').value, 180);
    assert.equal(samples.find(({ name }) => name === 'Line1/Oven/Temperature').dataType, 'Double');
    assert.equal((await plc.stats()).sessions, 1);
  });

  it('gives a node from the palette the only connection, but not one of two, and none to an import', async () => {
    const connection = (id) => ({ id, type: 'opcua-connection', endpoint: plc.url });
    async function connectionOfNew(type, x) {
      const id = await (await place(type, x)).getAttribute('id');
      await editor.saveDialog();
      return (await editor.exported(id)).connection;
    }
    await editor.showDeployed([]);
    await editor.import(connection('only'), { ...connection('disabled'), d: true });
    assert.equal(await connectionOfNew('opcua-write', 400), 'only');

    const imported = { id: 'imported', type: 'opcua-write', connection: '', x: 600, y: 100, wires: [] };
    await page.evaluate((node) => void RED.view.importNodes([node], { touchImport: true }), imported);
    assert.equal((await editor.exported('imported')).connection, '');

    await editor.import(connection('second'));
    assert.equal(await connectionOfNew('opcua-read', 700), '');
  });
});
