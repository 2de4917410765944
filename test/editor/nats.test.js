const assert = require('node:assert/strict');
const { waitFor } = require('../rig/wait');
const { emptyWorkbench, tidyUp } = require('./workbench');

describe('the NATS dialogs', () => {
  let editor;

  before(async () => {
    ({ editor } = await emptyWorkbench());
    // Imported and never deployed, so nothing is dialled.
    await editor.import(
      { id: 'nats', type: 'nats-connection', servers: 'nats://ann:se@cr/et@plant:4222' },
      {
        id: 'publish',
        type: 'nats-publish',
        connection: 'nats',
        subject: 'a.((old))',
        parameters: [{ name: 'kept', type: 'number' }],
      },
    );
  });

  afterEach(tidyUp);

  it('list a parameter for each placeholder as it is typed, and keep those that the user has set up', async () => {
    const form = await editor.openDialog('publish');
    const names = () =>
      form
        .locator('[data-field="parameters"] [data-member="name"] input')
        .evaluateAll((inputs) => inputs.map(({ value }) => value));
    assert.deepEqual(await names(), ['kept', 'old']);
    await form.locator('[data-field="subject"] input').fill('a.((line|cell))');
    await waitFor('the new rows', async () => (await names()).join() === 'kept,line,cell');
    await editor.saveDialog();
    const { parameters } = await editor.exported('publish');
    assert.deepEqual(parameters, [{ name: 'kept', type: 'number' }, { name: 'line' }, { name: 'cell' }]);
  });

  it('keep a login in the address out of the label, and offer the token for an embedded server', async () => {
    assert.equal(await editor.page.evaluate(() => RED.utils.getNodeLabel(RED.nodes.node('nats'))), 'nats://plant:4222');
    const form = await editor.openDialog('nats');
    await form.getByLabel('Server', { exact: true }).selectOption('embedded');
    await form.getByLabel('Listen on').fill('0.0.0.0');
    await form.getByRole('link', { name: 'Security' }).click();
    await form.getByText('"token" is required').waitFor();
    await form.getByLabel('Token').fill('secret');
    await form.getByText('"token" is required').waitFor({ state: 'detached' });
  });
});
