const assert = require('node:assert/strict');
const { connectionNode, natsNode } = require('../rig/nats-flows');
const { startNatsServer } = require('../rig/nats-server');
const { store } = require('../rig/uns');
const { waitFor } = require('../rig/wait');
const { emptyWorkbench, tidyUp } = require('./workbench');

describe('templates and completion, before the first deploy', () => {
  let editor;

  before(async () => {
    ({ editor } = await emptyWorkbench());
    const server = await startNatsServer();
    const { streams } = await server.manager();
    await streams.add({ name: 'PLANT', subjects: ['plant.>'] });
    await streams.add({ name: 'TOPICS', subjects: ['mHv1//0.>'] });
    await store(server, ['plant.<b>oven</b>', 1], ['mHv1//0.acme.oven.heat', 1], ['mHv1//0.acme.belt', 1]);
    await editor.import(connectionNode(server));
  });

  afterEach(tidyUp);

  async function open(type, id, settings) {
    await editor.import(natsNode(type, id, settings));
    return editor.openDialog(id);
  }
  const offers = () => editor.page.locator('.red-ui-autoComplete-container a');
  async function offersFor(input, text) {
    await input.clear();
    await input.pressSequentially(text);
    await offers().first().waitFor();
    return offers().allTextContents();
  }
  const waitForPreview = (form, text) =>
    waitFor(`the preview ${text}`, async () => (await form.locator('output').textContent()) === text);

  it('previews a subject with defaults, and escapes a tried value as the runtime does, without saving it', async () => {
    const parameters = [{ name: 'site', default: 'a.b', type: 'subject' }];
    const form = await open('nats-request', 'preview', { subject: '((site)).((line))', parameters });
    const before = await editor.exported('preview');
    await waitForPreview(form, 'a.b.‹line›');
    await form.getByLabel('‹line›').fill('Line 1.*');
    await waitForPreview(form, 'a.b.Line%201%2E%2A');
    await editor.saveDialog();
    assert.deepEqual(await editor.exported('preview'), before);
  });

  it("saves a parameter's source from its typed input", async () => {
    const form = await open('nats-publish', 'source', { subject: 'a.((line))' });
    await form.getByRole('link', { name: 'Parameters' }).click();
    await form.locator('.red-ui-typedInput-type-select').click();
    await editor.page.locator('.red-ui-typedInput-options:visible a[value="flow"]').click();
    await form.locator('.red-ui-typedInput-input input, input.red-ui-typedInput-input').fill('cell');
    await editor.saveDialog();
    assert.deepEqual((await editor.exported('source')).parameters, [
      { name: 'line', sourceType: 'flow', source: 'cell' },
    ]);
  });

  it('completes subjects and streams as text, and keeps what was typed when the user moves on', async () => {
    const form = await open('nats-trigger', 'trigger', { jetstream: true });
    const subject = form.getByLabel('Subject', { exact: true });
    assert.deepEqual(await offersFor(subject, 'pl'), ['plant.>', 'plant.<b>oven</b>']);
    await subject.press('Tab');
    await form.getByRole('link', { name: 'Delivery' }).click();
    assert.deepEqual(await offersFor(form.locator('[data-field="stream"] input'), 'la'), ['PLANT']);
    await offers().click();
    await editor.saveDialog();
    const saved = await editor.exported('trigger');
    assert.deepEqual([saved.subject, saved.stream], ['pl', 'PLANT']);
  });

  it('completes a UNS topic, previews it with its namespace, and shows a broken expression', async () => {
    const form = await open('uns-publish', 'uns', {});
    const topic = form.locator('[data-field="topic"] input');
    await waitForPreview(form, 'mHv1.0/‹msg.topic›');
    assert.deepEqual(await offersFor(topic, 'OV'), ['acme/oven/heat']);
    await offers().click();
    await waitForPreview(form, 'mHv1.0/acme/oven/heat');
    await topic.fill('acme/{{ payload.line }}');
    await waitForPreview(form, 'mHv1.0/acme/‹payload.line›');
    await topic.fill('acme/{{ 1 + }}');
    await form.getByText(/is no JSONata/).waitFor();
    await editor.saveDialog();
  });

  it("previews a webhook route's subject, on a tab that the keyboard reaches", async () => {
    const form = await open('webhook-in', 'hook', { routes: [{ event: '*', subject: 'shop.((data.name))' }] });
    await form.getByRole('link', { name: 'Routes' }).press('Enter');
    await form.getByLabel('‹data.name›').fill('Big Order.1');
    await waitForPreview(form, 'shop.big-order-1');
    await editor.saveDialog();
  });
});
