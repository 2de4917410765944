const assert = require('node:assert/strict');
const { openEditor } = require('../rig/editor');
const { emptyWorkbench } = require('./workbench');

describe('the German editor', () => {
  let red;

  before(async () => {
    const workbench = await emptyWorkbench();
    red = workbench.red;
    await workbench.editor.showDeployed([
      { id: 'fields', type: 'set-fields', mode: 'never', selected: ['a'], wires: [] },
    ]);
  });

  it('loads a deployed flow whole, and words the problems of a dialog and of its node in German', async () => {
    const editor = await openEditor(red, { locale: 'de' });
    assert.deepEqual((await editor.exported('fields')).selectedPaths, ['a']);

    const problem = '"mode" muss einer dieser Werte sein: manual, json';
    assert.deepEqual(await editor.page.evaluate(() => RED.nodes.node('fields').validationErrors), [problem]);
    const form = await editor.openDialog('fields');
    assert.equal(await form.locator('.plantbus-problem').textContent(), problem);
    assert.deepEqual(editor.errors, []);
  });
});
