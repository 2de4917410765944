const assert = require('node:assert/strict');
const { connectionNode, natsNode, range, waitForStored } = require('../rig/nats-flows');
const { startNatsServer } = require('../rig/nats-server');
const { store } = require('../rig/uns');
const { waitFor } = require('../rig/wait');
const { emptyWorkbench, tidyUp } = require('./workbench');

const HTML = '<img src=x onerror=alert(1)>';

describe('the sidebar', () => {
  let server;
  let red;
  let editor;
  let sidebar;

  before(async () => {
    [{ red, editor }, server] = await Promise.all([emptyWorkbench(), startNatsServer()]);
    const streams = [
      { name: 'PLANT', subjects: ['plant.>'] },
      { name: 'LARGE', subjects: ['large.>'], storage: 'memory' },
    ];
    const flow = [
      connectionNode(server, { name: HTML, streams }),
      natsNode('uns-publish', 'uns'),
      natsNode('uns-fetch', 'large', { namespace: 'large' }),
      natsNode('nats-publish', 'publish', { subject: 'plant.a', jetstream: true }),
      natsNode('nats-trigger', 'trigger', { subject: 'plant.a' }),
      natsNode('deadletter', 'bury'),
    ];
    await editor.showDeployed(flow);
    sidebar = editor.page.locator('.plantbus-sidebar');
  });

  afterEach(async () => {
    assert.equal(await sidebar.locator('img').count(), 0);
    assert.doesNotMatch(await sidebar.textContent(), /⟦/);
    await tidyUp();
  });

  async function show(tab) {
    await editor.page.evaluate(() => RED.actions.invoke('plantbus:show-sidebar'));
    await sidebar.getByRole('link', { name: tab }).click();
  }
  const topic = (path) => sidebar.getByTitle(path, { exact: true });
  const waitForCount = (locator, count) =>
    waitFor(`${count} of ${locator}`, async () => (await locator.count()) === count);
  const confirm = (name) => editor.page.locator('.red-ui-notification').getByRole('button', { name }).last().click();

  it('asks the runtime nothing while it is behind another tab or closed', async () => {
    const { page } = editor;
    const callsInAMinute = async () => {
      await page.waitForFunction(() => $.active === 0);
      await page.evaluate(() => {
        window.calls = 0;
        $(document)
          .off('ajaxSend.test')
          .on('ajaxSend.test', (_event, _xhr, { url }) => (window.calls += url.startsWith('plantbus/')));
      });
      await page.clock.fastForward(60_000);
      return page.evaluate(() => window.calls);
    };
    await page.clock.install();
    await show('Connections');
    await waitFor('a call while it is in view', callsInAMinute);
    await page.evaluate(() => RED.sidebar.show('info'));
    assert.equal(await callsInAMinute(), 0);
    await show('Connections');
    await page.evaluate(() => RED.actions.invoke('core:toggle-sidebar', false));
    assert.equal(await callsInAMinute(), 0);
    await page.evaluate(() => RED.actions.invoke('core:toggle-sidebar', true));
  });

  it('follows the namespace as topics come and change, draws a trend, and shows HTML as text', async () => {
    const publish = (...pairs) => red.inject('uns', ...pairs.map(([name, payload]) => ({ topic: name, payload })));
    await show('UNS');
    await sidebar.getByText('no topics yet').waitFor();
    await publish(['oven/heat', 10], ['oven/heat', 30], [HTML, HTML]);
    await topic(`mHv1.0/${HTML}`).click();
    await sidebar.locator('.plantbus-payload').getByText(HTML).waitFor();
    await topic('mHv1.0/oven').click();
    await topic('mHv1.0/oven/heat').getByText('30').click();
    await publish(['oven/heat', 20], ['oven/door', true]);
    await topic('mHv1.0/oven/door').getByText('true').waitFor();
    await topic('mHv1.0/oven/heat').getByText('20').waitFor();
    const heights = async () => (await sidebar.locator('polyline').getAttribute('points')).match(/(?<=,)\d+/g).join();
    await waitFor('the trend', async () => (await heights()) === '100,0,50');
  });

  it('lists 100,000 topics a page at a time, and finds any of them', async () => {
    await store(server, ...range(100_000).map((n) => [`large.t${String(n).padStart(5, '0')}`, n]));
    await show('UNS');
    await sidebar.getByLabel('Namespace').selectOption({ index: 1 });
    await topic('large').getByText('100,000').waitFor();
    await waitForCount(sidebar.locator('.plantbus-topic'), 101);
    await sidebar.getByText('show more').click();
    await waitForCount(sidebar.locator('.plantbus-topic'), 201);
    await sidebar.getByPlaceholder('Find a topic').pressSequentially('T99999');
    await topic('large/t99999').getByText('99999', { exact: true }).waitFor();
  });

  it('lists dead letters newest first and as text, and replays and deletes them', async () => {
    const letters = sidebar.locator('.plantbus-letter');
    await show('Dead letters');
    await sidebar.getByText('There are no dead letters').waitFor();
    await red.inject('bury', ...range(22).map((n) => ({ payload: `${HTML}${n}`, error: { message: `why ${HTML}` } })));
    await sidebar.getByText('1 to 20 of 22').waitFor();
    await letters.first().getByText(`why ${HTML}`).click();
    await letters.first().getByText(`${HTML}21`).waitFor();
    await letters.first().getByRole('button', { name: 'Replay' }).click();
    await sidebar.getByText('has no original subject').waitFor();
    await letters.first().getByLabel('Subject to replay it to').fill('plant.replayed');
    await letters.first().getByRole('button', { name: 'Replay' }).click();
    const [replayed] = await waitForStored(server, 'PLANT', 1);
    assert.deepEqual([replayed.subject, replayed.text], ['plant.replayed', `${HTML}21`]);

    await sidebar.getByText('1 to 20 of 21').waitFor();
    await sidebar.getByRole('button', { name: 'Older' }).click();
    await waitForCount(letters, 1);
    await letters.locator('summary').click();
    await letters.getByRole('button', { name: 'Delete' }).click();
    await confirm('Delete');
    await sidebar.getByText('1 to 20 of 20').waitFor();
    await sidebar.getByRole('button', { name: 'Replay all' }).click();
    await confirm('Replay all');
    await sidebar.getByText('Replayed: 0. Failed and kept: 20.').waitFor();
    await sidebar.getByRole('button', { name: 'Delete all' }).click();
    await confirm('Delete all');
    await sidebar.getByText('There are no dead letters').waitFor();
  });

  it('gives a read-only user no namespace that the flows do not use', async () => {
    const { body } = await red.callRoute('uns/tree', { id: 'nats', namespace: 'plant' }, 'viewer');
    assert.equal(body.error.code, 'EDITOR_NAMESPACE_UNUSED');
  });

  it("shows a connection's rates, and in an outage its cause and the depth of the outbox", async () => {
    const figure = (name) => sidebar.locator(`[data-figure="${name}"] dd`).textContent();
    await show('Connections');
    await sidebar.locator('[data-state="connected"]').getByText(HTML).waitFor();
    await waitFor('both rates', async () => {
      await red.inject('publish', { payload: 1 });
      return parseFloat(await figure('published')) > 0 && parseFloat(await figure('received')) > 0;
    });
    await server.kill();
    await sidebar.locator('[data-state="disconnected"]').getByText(/NATS_/).waitFor();
    const before = Number(await figure('outbox'));
    await red.inject('publish', { payload: 1 }, { payload: 2 });
    await waitFor('the outbox to grow', async () => Number(await figure('outbox')) >= before + 2);
  });
});
