const assert = require('node:assert/strict');
const { openEditor } = require('../rig/editor');
const { startNodeRed } = require('../rig/node-red');

describe('the dialogs of the UNS nodes and set-fields', () => {
  let editor;

  before(async () => {
    editor = await openEditor(await startNodeRed({ flow: [] }));
  });

  async function open(node) {
    await editor.page.evaluate(
      (imported) => void RED.nodes.import([{ z: RED.workspaces.active(), x: 200, y: 100, wires: [], ...imported }]),
      node,
    );
    return editor.openDialog(node.id);
  }
  const isValid = (id) => editor.page.evaluate((nodeId) => RED.nodes.node(nodeId).valid, id);

  it('mark an expression that is no JSONata, until it is corrected', async () => {
    const form = await open({ id: 'fields', type: 'set-fields', fields: [{ name: 'a', value: '{{ payload.x * }}' }] });
    assert.match(
      await form.locator('.plantbus-problem').textContent(),
      /"fields\[0\]\.value" is not valid.*no JSONata/,
    );
    assert.equal(await isValid('fields'), false);
    await form.getByLabel('Value', { exact: true }).fill('{{ payload.x * 2 }}');
    await editor.saveDialog();
    assert.equal(await isValid('fields'), true);
  });

  it('mark a bad pattern, and save the chosen hours as milliseconds, with no connection', async () => {
    const form = await open({ id: 'trigger', type: 'uns-trigger', topics: ['a/#/b'], mode: 'onChange' });
    assert.match(await form.locator('.plantbus-problem').textContent(), /"topics\[0\]" has # before/);
    await form.locator('[data-field="topics"] input').fill('a/+/b');
    await form.getByText('Advanced').click();
    await form.getByLabel('Forget a value').selectOption({ label: 'after 6 hours' });
    await editor.saveDialog();
    const { topics, stateTtlMs } = await editor.exported('trigger');
    assert.deepEqual([topics, stateTtlMs, await isValid('trigger')], [['a/+/b'], 21_600_000, true]);
  });

  it('stay on the built-in server when they are saved while a connection exists', async () => {
    await editor.page.evaluate(() => void RED.nodes.import([{ id: 'other', type: 'nats-connection' }]));
    for (const node of [{ id: 'empty', connection: '' }, { id: 'missing' }]) {
      await open({ ...node, type: 'uns-fetch' });
      await editor.saveDialog();
      assert.equal((await editor.exported(node.id)).connection, node.connection);
    }
  });
});
