const assert = require('node:assert/strict');
const { emptyWorkbench, tidyUp } = require('./workbench');

describe('the tag table', () => {
  let editor;

  before(async () => {
    ({ editor } = await emptyWorkbench());
  });

  afterEach(tidyUp);

  async function open(node) {
    await editor.import(node);
    return (await editor.openDialog(node.id)).locator('[data-field="items"]');
  }

  async function savedItems(id) {
    await editor.saveDialog();
    return (await editor.exported(id)).items;
  }

  it('imports 10,000 rows, draws one page of them, and edits one that the filter finds', async () => {
    const items = Array.from({ length: 10_000 }, (_, n) => ({ nodeId: `ns=2;s=Tag${n}`, name: `Ofen ${n}°` }));
    const csv = ['NodeId;Name', ...items.map(({ nodeId, name }) => `"${nodeId}";${name}`), 'nonsense;x'].join('\r\n');
    const table = await open({ id: 'large', type: 'opcua-monitor' });
    const [chooser] = await Promise.all([
      editor.page.waitForEvent('filechooser'),
      table.getByText('import CSV').click(),
    ]);
    await chooser.setFiles({ name: 'tags.csv', mimeType: 'text/csv', buffer: Buffer.from(csv, 'latin1') });
    await table.getByText('Rows imported: 10000. Rows refused: 1.').waitFor();
    await table.getByText('Line 10002:').waitFor();
    assert.equal(await table.locator('tbody tr').count(), 50);

    await table.getByPlaceholder('Filter').fill('tag7777');
    await table.getByLabel('Name').fill('renamed');
    items[7777].name = 'renamed';
    assert.deepEqual(await savedItems('large'), items);
  });

  it('exports a list that imports as the same list, with no cell that starts a formula', async () => {
    const lists = {
      'opcua-monitor': [{ nodeId: 'ns=3;s="DB1"."A;B"', name: '=1+1', deadbandType: 'absolute', deadband: 0.5 }],
      'opcua-items': [{ nodeId: 'ns=2;i=7', name: '<b>x</b>', dataType: 'Int16', value: '-5' }, { nodeId: 'i=2258' }],
    };
    for (const [type, items] of Object.entries(lists)) {
      const csv = await editor.download((await open({ id: `from-${type}`, type, items })).getByText('export CSV'));
      assert.doesNotMatch(csv.toString(), /,"?=/);
      await editor.saveDialog();

      const table = await open({ id: `to-${type}`, type });
      await editor.dropFile(table.locator('.plantbus-table'), 'tags.csv', csv);
      await table.getByText('Rows refused: 0').waitFor();
      assert.deepEqual(await savedItems(`to-${type}`), items);
    }
  });

  it('adds and removes rows of a list that was JSON text, and names a bad address', async () => {
    const table = await open({ id: 'edited', type: 'opcua-items', items: '["ns=2;i=1", "ns=2;i=2"]' });
    await table.getByLabel('Remove this row').first().click();
    await table.getByRole('button', { name: 'add' }).click();
    await editor.page.keyboard.type('ns=2;i=x');
    await table.getByText('"items[1].nodeId" is not valid').waitFor();
    await table.getByLabel('Address').last().fill('ns=2;i=3');
    assert.deepEqual(await savedItems('edited'), [{ nodeId: 'ns=2;i=2' }, { nodeId: 'ns=2;i=3' }]);
  });
});
