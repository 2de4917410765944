const assert = require('node:assert/strict');
const { configOf, families } = require('../../scripts/build/sources');
const { emptyWorkbench, tidyUp } = require('./workbench');

const familyOf = new Map(families().flatMap((family) => family.types.map((type) => [type, family.name])));
const types = [...familyOf.keys()];
const fieldsOf = (type) => configOf(familyOf.get(type), type).fields;

/** Every plain setting as a variable, as a headless flow might have it. */
function allVariables(type) {
  const plain = Object.entries(fieldsOf(type)).filter(([, { kind }]) => !['reference', 'credential'].includes(kind));
  return Object.fromEntries(plain.map(([name]) => [name, `\${SOME_${name.toUpperCase()}}`]));
}

describe('every dialog', () => {
  let editor;

  before(async () => {
    ({ editor } = await emptyWorkbench());
  });

  afterEach(tidyUp);

  // The nodes are imported and never deployed, so none of them dials its default address.
  async function importNode(node) {
    await editor.page.evaluate((imported) => {
      const isConfigNode = RED.nodes.getType(imported.type).category === 'config';
      const place = isConfigNode ? {} : { z: RED.workspaces.active(), x: 200, y: 100, wires: [] };
      RED.nodes.import([{ ...place, ...imported }]);
      // What the server tells the editor about a node with no credentials stored.
      const added = RED.nodes.node(imported.id);
      const unset = Object.entries(added._def.credentials ?? {}).map(([name, { type }]) =>
        type === 'password' ? [`has_${name}`, false] : [name, ''],
      );
      added.credentials = { ...Object.fromEntries(unset), _: Object.fromEntries(unset) };
    }, node);
  }

  for (const type of types) {
    it(`${type} has a control and a label for each setting, and saving it unchanged changes nothing`, async () => {
      for (const node of [
        { id: `bare-${type}`, type },
        { id: `variables-${type}`, type, ...allVariables(type) },
      ]) {
        await importNode(node);
        const before = await editor.exported(node.id);
        const form = await editor.openDialog(node.id);

        const shown = await form.locator('[data-field]').evaluateAll((slots) => slots.map((s) => s.dataset.field));
        assert.deepEqual(shown.sort(), ['name', ...Object.keys(fieldsOf(type))].sort());
        assert.doesNotMatch(await form.textContent(), /⟦/);

        await editor.saveDialog();
        assert.deepEqual(await editor.exported(node.id), before);
      }
    });
  }

  it('saves the one setting that was changed', async () => {
    await importNode({ id: 'edited', type: 'flow-ack' });
    const before = await editor.exported('edited');
    const form = await editor.openDialog('edited');
    await form.getByLabel('Outcome').selectOption('reject');
    await editor.saveDialog();
    assert.deepEqual(await editor.exported('edited'), { ...before, outcome: 'reject' });
  });

  it('shows a list that was saved as an object as its rows', async () => {
    const routes = { 'agent.*': 'agents', '*': 'others' };
    await importNode({ id: 'keyed', type: 'webhook-in', allowUnsigned: true, routes });
    const form = await editor.openDialog('keyed');
    const inputs = form.locator('[data-field="routes"] input');
    assert.deepEqual(await inputs.evaluateAll((all) => all.map(({ value }) => value)), Object.entries(routes).flat());
    await editor.saveDialog();
    assert.deepEqual((await editor.exported('keyed')).routes, routes);
  });

  it('marks a node whose settings the runtime would refuse', async () => {
    await importNode({ id: 'invalid', type: 'flow-ack', outcome: 'maybe' });
    assert.equal(await editor.page.evaluate(() => RED.nodes.node('invalid').valid), false);
    const form = await editor.openDialog('invalid');
    assert.match(await form.locator('.plantbus-problem').textContent(), /"outcome" must be one of accept, retry/);
    await form.getByLabel('Outcome').selectOption('retry');
    await editor.saveDialog();
    assert.equal(await editor.page.evaluate(() => RED.nodes.node('invalid').valid), true);
  });
});
