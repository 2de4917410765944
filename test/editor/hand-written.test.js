const assert = require('node:assert/strict');
const { emptyWorkbench, tidyUp } = require('./workbench');

describe('a hand-written flow in the editor', () => {
  let red, editor;

  before(async () => {
    ({ red, editor } = await emptyWorkbench());
  });

  afterEach(tidyUp);

  async function open(node) {
    await editor.import(node);
    return editor.openDialog(node.id);
  }

  async function save(id) {
    await editor.saveDialog();
    return editor.settingsOf(id);
  }

  it('keeps the paths that set-fields selects, whose name Node-RED uses too, and deploys a change to them', async () => {
    const fields = { id: 'fields', type: 'set-fields', include: 'selected', selected: ['a'], wires: [['out']] };
    await editor.showDeployed([fields, { id: 'out', type: 'probe', wires: [] }]);
    await editor.openOnCanvas(editor.page.locator('#fields'));
    const form = editor.page.locator('.plantbus-form');
    await editor.showTab(form, 'Advanced');
    const paths = form.locator('[data-field="selected"] input');
    assert.equal(await paths.inputValue(), 'a');
    await paths.fill('a, c');
    assert.deepEqual((await save('fields')).selectedPaths, ['a', 'c']);
    assert.equal(await editor.isValid('fields'), true);

    await editor.showDeployed([await editor.exported('fields'), { id: 'out', type: 'probe', wires: [] }]);
    await red.inject('fields', { payload: { a: 1, b: 2, c: 3 } });
    assert.deepEqual((await red.waitForMessages('out'))[0].payload, { a: 1, c: 3 });
  });

  it('does not cut a variable at its commas, and edits a list that is JSON text by its entries', async () => {
    const servers = '${NATS_URL:-nats://a:4222,nats://b:4222}';
    const form = await open({ id: 'nats', type: 'nats-connection', servers: '["nats://a:4222", "nats://b:4222"]' });
    assert.equal(await form.getByLabel('Addresses').inputValue(), 'nats://a:4222, nats://b:4222');
    await form.getByLabel('Addresses').fill(servers);
    assert.equal((await save('nats')).servers, servers);
    assert.equal(await editor.isValid('nats'), true);
  });

  it('keeps the other members of a group that is JSON text, and a connection that is a variable', async () => {
    const node = { id: 'fetch', type: 'uns-fetch', connection: '${CONNECTION}', retry: '{"attempts": 4}' };
    const form = await open(node);
    assert.equal(await form.locator('#node-input-connection').inputValue(), '${CONNECTION}');
    assert.equal(await form.getByText('built-in server').isVisible(), false);
    await editor.showTab(form, 'Errors');
    await form.getByLabel('Multiplier').fill('3');
    assert.deepEqual(await save('fetch'), { ...node, retry: { attempts: 4, multiplier: 3 } });
  });

  it('keeps the line breaks of a value that is edited', async () => {
    const form = await open({ id: 'lines', type: 'set-fields', fields: [{ name: 'note', value: 'one\ntwo' }] });
    await form.getByLabel('Value', { exact: true }).pressSequentially('!');
    assert.match((await save('lines')).fields[0].value, /^!?one\ntwo!?$/);
  });

  it('shows the fields of a choice in any spelling, and a bad setting that would be hidden', async () => {
    const node = { id: 'trigger', type: 'nats-trigger', ackMode: 'FLOW', maxDeliveries: 0 };
    const form = await open(node);
    await editor.showTab(form, 'Delivery');
    assert.equal(await form.locator('[data-field="ackMode"] select').inputValue(), 'flow');
    assert.equal(await form.locator('[data-field="waitForFlow"]').isVisible(), true);
    assert.equal(await form.getByText('"maxDeliveries" must be').isVisible(), true);
    assert.deepEqual(await save('trigger'), node);
  });

  it('gets a new config node that is added to a subflow with all its defaults', async () => {
    const subflow = await editor.page.evaluate(() => {
      RED.actions.invoke('core:create-subflow');
      RED.editor.editConfig('', 'webhook-gateway', '_ADD_');
      return RED.workspaces.active();
    });
    await editor.waitForTray();
    await editor.saveDialog();
    const added = await editor.page.evaluate(() =>
      RED.nodes.createCompleteNodeSet().find(({ type }) => type === 'webhook-gateway'),
    );
    assert.equal(added?.z, subflow);
  });
});
