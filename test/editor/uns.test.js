const assert = require('node:assert/strict');
const { emptyWorkbench, tidyUp } = require('./workbench');

describe('the dialogs of the UNS nodes and set-fields', () => {
  let editor;

  before(async () => {
    ({ editor } = await emptyWorkbench());
  });

  afterEach(tidyUp);

  async function open(node) {
    await editor.import(node);
    return editor.openDialog(node.id);
  }

  it('mark an expression that is no JSONata, until it is corrected', async () => {
    const form = await open({ id: 'fields', type: 'set-fields', fields: [{ name: 'a', value: '{{ payload.x * }}' }] });
    assert.match(
      await form.locator('.plantbus-problem').textContent(),
      /"fields\[0\]\.value" is not valid.*no JSONata/,
    );
    assert.equal(await editor.isValid('fields'), false);
    await form.getByLabel('Value', { exact: true }).fill('{{ payload.x * 2 }}');
    await editor.saveDialog();
    assert.equal(await editor.isValid('fields'), true);
  });

  it('mark a bad pattern, and save the chosen hours as milliseconds, with no connection', async () => {
    const form = await open({ id: 'trigger', type: 'uns-trigger', topics: ['a/#/b'], mode: 'onChange' });
    assert.match(await form.locator('.plantbus-problem').textContent(), /"topics\[0\]" has # before/);
    await form.locator('[data-field="topics"] input').fill('a/+/b');
    await form.getByText('Advanced').click();
    await form.getByLabel('Forget a value').selectOption({ label: 'after 6 hours' });
    await editor.saveDialog();
    const { topics, stateTtlMs } = await editor.exported('trigger');
    assert.deepEqual([topics, stateTtlMs, await editor.isValid('trigger')], [['a/+/b'], 21_600_000, true]);
  });

  it('stay on the built-in server when they are saved while a connection exists', async () => {
    await editor.import({ id: 'other', type: 'nats-connection' });
    for (const node of [{ id: 'empty', connection: '' }, { id: 'missing' }]) {
      await open({ ...node, type: 'uns-fetch' });
      await editor.saveDialog();
      assert.equal((await editor.exported(node.id)).connection, node.connection);
    }
  });
});
