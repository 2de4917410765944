const assert = require('node:assert/strict');
const { startNodeRed } = require('../../rig/node-red');
const { deployOpcuaNode } = require('../../rig/opcua-node-flow');
const { startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { startRelay } = require('../../rig/relay');
const { waitFor } = require('../../rig/wait');

describe('opcua-events', () => {
  let server;
  let red;
  let markers = 0;
  const events = () => red.messages('out').map(({ payload }) => payload);
  const eventWith = (test) => waitFor(`an event with ${test}`, () => events().find(test));
  const texts = () => events().flatMap(({ message }) => (/^marker/.test(message) ? [] : message));

  async function deploy(settings, { endpoint = server.url, fill = 'green', ...options } = {}) {
    const { ask } = await deployOpcuaNode(
      red,
      endpoint,
      { type: 'opcua-events', publishingIntervalMs: 50, ...settings },
      options,
    );
    await red.waitForStatus('node', fill);
    return ask;
  }

  /** All that was raised before has arrived once this has. */
  async function marker(options) {
    const text = `marker ${++markers}`;
    await server.call('raise', text, { severity: 1000, weight: 0, ...options });
    await eventWith(({ message }) => message === text);
  }

  before(async () => {
    [server, red] = await Promise.all([startOpcuaServer({ models: ['alarms'] }), startNodeRed()]);
  });
  afterEach(async () => {
    await server.call('eventQuirks', {});
    for (const name of ['Fire', 'Leak']) await server.call('dropAlarm', name);
  });

  it('counts and explains a message that cannot be decoded, and goes on', async () => {
    const relay = await startRelay(server.port);
    relay.garble('garbled');
    await deploy({}, { endpoint: `opc.tcp://127.0.0.1:${relay.port}` });
    await server.call('raise', 'garbled');
    await red.waitForLog(/OPCUA_ANSWER_INVALID: A message with events cannot be decoded/);
    await red.waitForStatus('node', 'green', /1 dropped/);
    await marker();
    assert.deepEqual(texts(), []);
  });

  it('delivers an alarm raised before we connect, which can be acknowledged, confirmed and commented', async () => {
    await server.call('setAlarm', 'Fire');
    const ask = await deploy();
    const alarm = await eventWith(({ conditionId }) => conditionId);
    const { eventId, time, conditionId } = alarm;
    assert.deepEqual(alarm, {
      ...alarm,
      ...{ message: 'Fire on', severity: 800, refreshed: true, retain: true, activeStateId: true, ackedStateId: false },
      ...{ eventType: 'i=2915', eventTypeName: 'AlarmConditionType' },
    });
    assert.match(`${eventId} ${time} ${conditionId}`, /^[\w+/]+=* 20\d\d-.*Z ns=\d;s=Hall\.Fire$/);
    assert.equal(red.messages('out')[0].topic, alarm.sourceName);

    assert.equal((await ask({ action: 'acknowledge', payload: alarm, comment: 'seen' })).statusCode, 'Good');
    assert.equal((await eventWith(({ ackedStateId }) => ackedStateId)).refreshed, false);
    await marker();
    assert.equal((await ask({ action: 'comment', conditionId, comment: 'Größe' })).statusCode, 'Good');
    await eventWith(({ comment }) => comment === 'Größe');
    await marker();
    assert.equal((await ask({ action: 'confirm', conditionId })).statusCode, 'Good');
    const { acked, confirmed } = await server.call('alarmState', 'Fire');
    assert.deepEqual([acked, confirmed], [true, true]);
  });

  it("explains an action that cannot work, and falls back on the condition's own method", async () => {
    await server.call('eventQuirks', { ownMethodsOnly: true });
    await server.call('setAlarm', 'Leak');
    const ask = await deploy();
    const payload = await eventWith(({ conditionId }) => conditionId);
    for (const [msg, reason] of [
      [{ action: 'shelve' }, /msg\.action is not known/],
      [{ action: 'acknowledge', payload: 1 }, /No condition is named/],
      [{ action: 'acknowledge', conditionId: testTag('Hall.Fire') }, /Set msg\.eventId/],
      [{ action: 'comment', payload }, /msg\.comment/],
      [{ action: 'acknowledge', payload, eventId: 'not base64' }, /eventId/],
      [{ action: 'acknowledge', payload, eventId: Buffer.alloc(20) }, /BadEventIdUnknown.*latest event/],
    ]) {
      assert.match((await ask(msg)).error.message, reason);
    }
    assert.equal((await ask({ action: 'acknowledge', payload })).statusCode, 'Good');
  });

  for (const [where, quirks] of Object.entries({
    'the server': {},
    'us if the server cannot': { refuseWhere: true },
  })) {
    it(`has type and severity filtered by ${where}, with all fields of the type`, async () => {
      await server.call('eventQuirks', quirks);
      await deploy({ eventType: 'BatchEventType', minSeverity: 500 });
      await server.call('raise', 'other type', { severity: 900 });
      await server.call('raise', 'too mild', { severity: 499, weight: 1 });
      await server.call('raise', 'wanted', { severity: 500, weight: 0.1 });
      await marker();
      assert.deepEqual(texts(), ['wanted']);
      const [{ weight, eventTypeName, refreshed, conditionId }] = events();
      assert.deepEqual([weight, eventTypeName, refreshed, conditionId], [0.1, 'BatchEventType', false, undefined]);
    });
  }

  it('takes subtypes, and sends the mild end of a severe alarm', async () => {
    await server.call('setAlarm', 'Fire');
    await deploy({ eventType: 'ConditionType', minSeverity: 500 });
    assert.equal((await eventWith(({ message }) => message === 'Fire on')).refreshed, true);
    await server.call('setAlarm', 'Leak', { severity: 100 });
    await server.call('setAlarm', 'Fire', { active: false, severity: 1, retain: false });
    await eventWith(({ message }) => message === 'Fire off');
    assert.deepEqual(texts(), ['Fire on', 'Fire off']);
  });

  it("gives the chosen fields, a subtype's too, and names one that does not exist", async () => {
    await deploy({ fields: 'weight, ActiveState/Id, Wieght' });
    await marker({ weight: 2.5 });
    const [event] = events();
    const core = ['eventId', 'eventType', 'sourceName', 'time', 'severity', 'message'];
    assert.deepEqual(Object.keys(event), [...core, 'weight', 'activeStateId', 'wieght', 'eventTypeName', 'refreshed']);
    assert.deepEqual([event.weight, event.activeStateId], [2.5, null]);
    await red.waitForLog(/OPCUA_EVENT_FIELD_UNKNOWN.*"Wieght"/);
  });

  it('works with a server that has no type nodes, few fields and no ConditionRefresh, and says so', async () => {
    await server.misbehave({ hiddenNodes: ['ns=0;i=2041', 'ns=0;i=2130'] });
    await server.call('eventQuirks', { maxFields: 8, refreshStatuses: ['BadMethodInvalid'] });
    await deploy();
    await server.call('raise', 'plain');
    assert.equal((await eventWith(({ message }) => message === 'plain')).eventTypeName, 'SystemEventType');
    await red.waitForLog(/OPCUA_REFRESH_REFUSED.*BadMethodInvalid/);
    await red.waitForLog(/OPCUA_EVENT_FIELDS_REDUCED/);
  });

  it('refreshes again when the server is busy with another refresh, or it or the flow asks for one', async () => {
    await server.call('setAlarm', 'Fire');
    await server.call('eventQuirks', { refreshStatuses: ['BadRefreshInProgress'] });
    const ask = await deploy();
    await red.waitForMessages('out', 1);
    await server.call('signal', 'RefreshRequiredEventType');
    await red.waitForMessages('out', 2);
    await ask({ action: 'refresh' });
    await red.waitForMessages('out', 3);
    assert.deepEqual(
      events().map(({ message, refreshed }) => [message, refreshed]),
      Array(3).fill(['Fire on', true]),
    );
  });

  it('counts an overflow of the queue, and tells of the alarms that began or ended in it, even just after a refresh', async () => {
    await server.call('setAlarm', 'Fire');
    await deploy({ eventType: 'AlarmConditionType' });
    await red.waitForMessages('out', 1);
    await server.call('dropAlarm', 'Fire');
    await server.call('overflowWith', 'Leak');
    await eventWith(({ gone }) => gone);
    assert.deepEqual(
      events().map(({ message, refreshed, retain }) => [message, refreshed, retain]),
      [
        ['Fire on', true, true],
        ['Leak unseen', true, true],
        ['Fire on', true, false],
      ],
    );
    await red.waitForStatus('node', 'green', /1 dropped/);
  });

  it("does not repeat a standing alarm at another client's refresh", async () => {
    await server.call('setAlarm', 'Fire');
    const other = {
      id: 'other',
      type: 'opcua-events',
      connection: 'plc',
      publishingIntervalMs: 50,
      wires: [['others']],
    };
    await deploy({}, { more: [other, { id: 'others', type: 'probe', wires: [] }] });
    await red.waitForMessages('others', 1);
    await red.inject('other', { action: 'refresh' });
    await red.waitForMessages('others', 2);
    await marker();
    assert.deepEqual(texts(), ['Fire on']);
  });

  it('loses no event in a short outage, and after a long one tells what stands and what has gone', async () => {
    const relay = await startRelay(server.port);
    await server.call('setAlarm', 'Fire');
    await deploy({}, { endpoint: `opc.tcp://127.0.0.1:${relay.port}` });
    await red.waitForMessages('out', 1);
    relay.cut();
    await red.waitForStatus('node', 'red');
    await server.call('raise', 'meanwhile');
    relay.restore();
    await red.waitForMessages('out', 3);

    relay.cut();
    await red.waitForStatus('node', 'red');
    await server.call('dropSessions');
    await server.call('setAlarm', 'Fire', { active: false, retain: false });
    await server.call('setAlarm', 'Leak');
    relay.restore();
    await eventWith(({ gone }) => gone);
    assert.deepEqual(
      events().map(({ message, refreshed, retain }) => [message, refreshed, retain]),
      [
        ['Fire on', true, true],
        ['meanwhile', false, undefined],
        ['Fire on', true, true],
        ['Leak on', true, true],
        ['Fire on', true, false],
      ],
    );
    await red.waitForStatus('node', 'green', /1 dropped/);
    await red.deploy([]);
  });

  it('subscribes and unsubscribes by message, and repeating it changes nothing', async () => {
    const ask = await deploy({ nodeId: testTag('Hall') });
    const yard = { action: 'subscribe', nodeId: testTag('Yard'), minSeverity: 500 };
    await Promise.all([ask(yard), ask(yard)]);
    await ask({ action: 'subscribe', nodeId: testTag('Nowhere') });
    await red.waitForStatus('node', 'yellow', /^2 of 3 objects/);
    await ask({ action: 'unsubscribe', nodeId: testTag('Hall') });
    await red.waitForStatus('node', 'yellow', /^1 of 2 objects/);
    await server.call('raise', 'hall', { severity: 900 });
    await server.call('raise', 'mild', { area: 'Yard' });
    await server.call('raise', 'yard', { area: 'Yard', severity: 900 });
    await marker({ area: 'Yard' });
    assert.deepEqual(texts(), ['yard']);
    await ask({ action: 'unsubscribe' });
    await red.waitForStatus('node', 'grey', /not subscribed/);
    await waitFor('the items to go', async () => (await server.stats()).monitoredItems === 0);
  });

  it('shows a wrong object or type', async () => {
    await deploy({ nodeId: testTag('Nowhere') }, { fill: 'red' });
    await red.waitForStatus('node', 'red', /BadNodeIdUnknown/);
    for (const eventType of ['AlarmType', 'FolderType']) {
      await deploy({ eventType }, { fill: 'red' });
      await red.waitForStatus('node', 'red', /no event type/);
    }
  });
});
