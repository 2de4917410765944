const assert = require('node:assert/strict');
const { configOf, families } = require('../../scripts/build/sources');
const { emptyWorkbench, tidyUp } = require('./workbench');

const configs = families().flatMap(({ name, types }) => types.map((type) => configOf(name, type)));

/** Every plain setting as a variable, as a headless flow might have it. */
function allVariables({ fields, savedAs = {} }) {
  const names = Object.entries(fields).map(([name, { kind }]) => (kind === 'credential' ? `${name}Env` : name));
  return Object.fromEntries(names.map((name) => [savedAs[name] ?? name, `\${SOME_${name.toUpperCase()}}`]));
}

// The nodes are imported and never deployed, so none of them dials its default address.
describe('every dialog', () => {
  let editor;

  before(async () => {
    ({ editor } = await emptyWorkbench());
  });

  afterEach(tidyUp);

  /** Runs in the page, in one go, since there are many. */
  async function openAndSave(id) {
    const until = async (holds) => {
      while (!holds()) await new Promise((resolve) => setTimeout(resolve, 10));
    };
    const node = RED.nodes.node(id);
    if (node._def.category === 'config') RED.editor.editConfig('', node.type, id);
    else RED.editor.edit(node);
    await until(() => document.activeElement.closest('.red-ui-tray-body'));
    const shown = $('.plantbus-form [data-field]')
      .toArray()
      .map((slot) => slot.dataset.field);
    const text = $('.plantbus-form').text();
    $('#node-dialog-ok, #node-config-dialog-ok').trigger('click');
    await until(() => $('.red-ui-tray').length === 0);
    return { shown, text, isChanged: Boolean(node.changed) };
  }

  for (const config of configs) {
    const { type, fields } = config;
    it(`${type} has a control and a label for each setting, and saving it unchanged changes nothing`, async () => {
      const nodes = [
        { id: `bare-${type}`, type },
        { id: `variables-${type}`, type, ...allVariables(config) },
      ];
      await editor.import(...nodes);
      for (const node of nodes) {
        const { shown, text, isChanged } = await editor.page.evaluate(openAndSave, node.id);
        assert.deepEqual(shown.sort(), ['name', ...Object.keys(fields)].sort());
        assert.doesNotMatch(text, /⟦/);
        assert.deepEqual(await editor.settingsOf(node.id), node);
        assert.equal(isChanged, false);
      }
    });
  }

  it('saves the one setting that was changed', async () => {
    await editor.import({ id: 'edited', type: 'flow-ack' });
    const before = await editor.exported('edited');
    const form = await editor.openDialog('edited');
    await form.getByLabel('Outcome').selectOption('reject');
    await editor.saveDialog();
    assert.deepEqual(await editor.exported('edited'), { ...before, outcome: 'reject' });
  });

  it('shows a list that was saved as an object as its rows', async () => {
    const routes = { 'agent.*': 'agents', '*': 'others' };
    await editor.import({ id: 'keyed', type: 'webhook-in', allowUnsigned: true, routes });
    const form = await editor.openDialog('keyed');
    const inputs = form.locator('[data-field="routes"] input');
    assert.deepEqual(await inputs.evaluateAll((all) => all.map(({ value }) => value)), Object.entries(routes).flat());
    await editor.saveDialog();
    assert.deepEqual((await editor.exported('keyed')).routes, routes);
  });

  it('marks a node whose settings the runtime would refuse', async () => {
    await editor.import({ id: 'invalid', type: 'flow-ack', outcome: 'maybe' });
    assert.equal(await editor.isValid('invalid'), false);
    const form = await editor.openDialog('invalid');
    assert.match(await form.locator('.plantbus-problem').textContent(), /"outcome" must be one of accept, retry/);
    await form.getByLabel('Outcome').selectOption('retry');
    await editor.saveDialog();
    assert.equal(await editor.isValid('invalid'), true);
  });
});
