const assert = require('node:assert/strict');
const { demoTag, testTag } = require('../rig/opcua-server');
const { openPicker } = require('./picker-page');
const { PLC_LOGIN, emptyWorkbench, sharedPlc, tidyUp } = require('./workbench');

const MARKUP = '<img src=x onerror=missing()>&amp;$t(add)';

describe('the address-space picker', () => {
  let editor, plc, sessionsBefore;

  before(async () => {
    let red;
    [{ red, editor }, plc] = await Promise.all([emptyWorkbench(), sharedPlc()]);
    sessionsBefore = (await plc.stats()).createdSessions;
    await plc.call('add', `${MARKUP}.${MARKUP}Tag`, 'String', MARKUP);
    const monitors = Array.from({ length: 30 }, (_, index) => ({
      id: `monitor${index}`,
      type: 'opcua-monitor',
      connection: 'plc',
      items: [{ nodeId: demoTag('Line1.Recipe'), name: 'recipe', queueSize: 3 }, demoTag('Line1.Oven.DoorOpen')],
      wires: [],
    }));
    const connection = {
      id: 'plc',
      type: 'opcua-connection',
      endpoint: plc.url,
      auth: 'userpass',
      credentials: PLC_LOGIN,
    };
    await editor.showDeployed([connection, ...monitors]);
    await red.waitForStatus('monitor29', 'green');
  });

  afterEach(tidyUp);

  async function open(node, setting) {
    if (node.type) await editor.import({ connection: 'plc', ...node });
    return openPicker(editor, await editor.openDialog(node.id), setting);
  }

  async function save(picker, id) {
    await picker.close();
    await editor.saveDialog();
    return editor.exported(id);
  }

  it('shows types and live values on the session of 30 deployed nodes, and edits the list by ticks', async () => {
    const picker = await open({ id: 'monitor0' }, 'items');
    await picker.click('Line1', 'Oven');
    assert.deepEqual(await picker.cells('Setpoint'), ['Setpoint', 'Int16', '180']);
    await plc.set('Line1.Oven.Setpoint', 215);
    await picker.row('Setpoint').getByText('215').waitFor();
    assert.equal(await picker.row('Recipe').getByRole('checkbox').isChecked(), true);

    await picker.click('DoorOpen', 'Setpoint', 'Counter', 'Conveyor');
    await picker.root.getByText('tick all in Conveyor').click();
    await editor.page.getByText('Use 5 ticked').waitFor();
    assert.deepEqual((await save(picker, 'monitor0')).items, [
      { nodeId: demoTag('Line1.Recipe'), name: 'recipe', queueSize: 3 },
      { nodeId: demoTag('Line1.Oven.Setpoint'), name: 'Line1/Oven/Setpoint' },
      { nodeId: demoTag('Line1.Counter'), name: 'Line1/Counter' },
      { nodeId: demoTag('Line1.Conveyor.Speed'), name: 'Line1/Conveyor/Speed' },
      { nodeId: demoTag('Line1.Conveyor.Running'), name: 'Line1/Conveyor/Running' },
    ]);
    assert.equal((await plc.stats()).createdSessions, sessionsBefore + 1);
  });

  it('loads a large folder page by page, and finds a tag by a filter', async () => {
    const picker = await open({ id: 'write', type: 'opcua-write' }, 'nodeId');
    await picker.click('Many', 'Folder0');
    await picker.root.getByText('show more (200 of 250 shown)').click();
    await picker.row('Tag249').waitFor();
    assert.equal((await picker.names()).filter((name) => name.startsWith('Tag')).length, 250);
    assert.match(await editor.page.getAttribute('#plantbus-picker-ok', 'class'), /disabled/);

    await picker.filter.fill('many TAG?42');
    await picker.click('Many/Folder0/Tag242');
    assert.deepEqual(await picker.names(), ['Matches in Objects', 'Many/Folder0/Tag142', 'Many/Folder0/Tag242']);
    assert.equal((await save(picker, 'write')).nodeId, testTag('Many.Folder0.Tag242'));
  });

  it('shows names and values that hold HTML as text, also for a node without a connection of its own', async () => {
    const picker = await open({ id: 'items', type: 'opcua-items' }, 'items');
    await picker.click(MARKUP, `${MARKUP}Tag`);
    assert.deepEqual(await picker.cells(`${MARKUP}Tag`), [`${MARKUP}Tag`, 'String', JSON.stringify(MARKUP)]);
    await picker.root.getByText(`tick all in ${MARKUP}`, { exact: true }).waitFor();
    assert.equal(await picker.root.locator('img').count(), 0);
    assert.equal((await save(picker, 'items')).items[0].nodeId, testTag(`${MARKUP}.${MARKUP}Tag`));
  });

  it('previews what the wildcards match below a picked folder', async () => {
    await editor.import({ id: 'wild', type: 'opcua-monitor', connection: 'plc', exclude: ['*Door*'] });
    const form = await editor.openDialog('wild');
    await editor.showTab(form, 'Folders and files');
    const picker = await openPicker(editor, form, 'roots');
    await picker.click('Line1', 'Oven');
    await picker.close();
    await form.getByText('preview matches').click();
    assert.equal(await form.locator('.plantbus-lines').textContent(), 'Line1/Oven/Temperature\nLine1/Oven/Setpoint');
    await editor.saveDialog();
    assert.deepEqual((await editor.exported('wild')).roots, [demoTag('Line1.Oven')]);
  });

  it("shows a method's signature, offers a payload, and fills in its object", async () => {
    const picker = await open({ id: 'call', type: 'opcua-call' }, 'methodId');
    await picker.click('Press', 'Dose');
    await picker.root.getByRole('row', { name: 'Rate (optional)' }).waitFor();
    await picker.click('Start');
    await picker.root.getByRole('row', { name: 'Inputs Speed Float The Speed' }).waitFor();
    await picker.close();
    assert.deepEqual(JSON.parse(await picker.form.locator('.plantbus-lines').textContent()), { Speed: 0, Label: '' });
    await editor.saveDialog();
    const { methodId, objectId } = await editor.exported('call');
    assert.deepEqual([methodId, objectId], [testTag('Press.Start'), testTag('Press')]);
  });

  it('picks an event type from the types of the server', async () => {
    const picker = await open({ id: 'events', type: 'opcua-events' }, 'eventType');
    await picker.click('ConditionType');
    assert.equal((await save(picker, 'events')).eventType, 'i=2782');
  });

  for (const [type, setting, path, expected] of [
    ['opcua-read', 'nodeId', ['Line1', 'Counter'], demoTag('Line1.Counter')],
    ['opcua-history', 'nodeId', ['Line1', 'Counter'], demoTag('Line1.Counter')],
    ['opcua-history', 'items', ['Line1', 'Counter'], [{ nodeId: demoTag('Line1.Counter'), name: 'Line1/Counter' }]],
    ['opcua-read', 'items', ['Line1', 'Recipe'], [{ nodeId: demoTag('Line1.Recipe'), name: 'Line1/Recipe' }]],
    ['opcua-browse', 'nodeId', ['Line1'], demoTag('Line1')],
    ['opcua-file', 'nodeId', ['SmallFile'], testTag('SmallFile')],
  ]) {
    it(`fills in ${setting} of ${type}`, async () => {
      const id = `${type}-${setting}`;
      const picker = await open({ id, type }, setting);
      await picker.click(...path);
      assert.deepEqual((await save(picker, id))[setting], expected);
      assert.equal(await editor.isValid(id), true);
    });
  }

  it('picks a trust list from below the Server object', async () => {
    await editor.import({ id: 'trust', type: 'opcua-trustlist', connection: 'plc' });
    const form = await editor.openDialog('trust');
    await editor.showTab(form, 'Advanced');
    const picker = await openPicker(editor, form, 'nodeId');
    await picker.click('ServerConfiguration', 'CertificateGroups', 'DefaultApplicationGroup', 'TrustList');
    assert.equal((await save(picker, 'trust')).nodeId, 'i=12642');
  });

  it('fills in OPC DA item ids and their namespace', async () => {
    const picker = await open({ id: 'da', type: 'opcda-trigger', prefix: 'Line1.' }, 'items');
    await picker.click('Line1', 'Oven', 'Setpoint');
    await picker.close();
    await picker.form.getByText('preview matches').click();
    assert.equal(await picker.form.locator('.plantbus-lines').textContent(), 'Oven.Setpoint');
    await editor.saveDialog();
    const { items, namespace } = await editor.exported('da');
    assert.deepEqual([items, namespace], [['Oven.Setpoint'], 'urn:plantbus:demo']);
  });

  it('says why it cannot browse, and changes nothing when it is cancelled', async () => {
    await editor.import({ id: 'strict', type: 'opcua-connection', endpoint: plc.url, securityMode: 'Sign' });
    const picker = await open({ id: 'explore', type: 'opcua-explore', connection: 'strict' }, 'nodeId');
    await picker.root.getByText('The server does not offer security mode Sign').waitFor();
    await picker.click('Objects');
    await picker.close('cancel');
    await editor.saveDialog();
    assert.equal((await editor.exported('explore')).nodeId, undefined);
  });
});
