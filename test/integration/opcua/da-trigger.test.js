const assert = require('node:assert/strict');
const { startNodeRed } = require('../../rig/node-red');
const { startOpcuaServer } = require('../../rig/opcua-server');
const { waitFor } = require('../../rig/wait');

const SENSORS = Array.from({ length: 10 }, (_, index) => `Line1.Press.Sensor${index}`);
const ODD_ID = 'S7:[Line 3]DB1,REAL4;x';
const BY_IDENTIFIER = { namespace: 'urn:plantbus:da-wrapper', prefix: '0:' };
const BY_PATH = { idFrom: 'path', root: '/ByPath' };
const byItemId = (a, b) => a.itemId.localeCompare(b.itemId);

describe('opcda-trigger', () => {
  let server, red;
  const set = (...changes) => server.call('setItems', changes);
  const values = (id) => red.messages(`${id}-out`).flatMap(({ payload }) => payload.values);
  const latest = (id) => Object.fromEntries(values(id).map(({ itemId, value }) => [itemId, value]));
  const waitForValue = (id, itemId, value) =>
    waitFor(`${itemId} to be ${value} at ${id}`, () => latest(id)[itemId] === value);
  const waitForItems = (count) =>
    waitFor(`${count} monitored items`, async () => (await server.stats()).monitoredItems === count);

  function deploy(triggers, type) {
    const nodes = Object.entries(triggers).flatMap(([id, settings]) => [
      {
        id,
        type: 'opcda-trigger',
        connection: 'plc',
        updateRateMs: 50,
        ...BY_IDENTIFIER,
        ...settings,
        x: 1,
        y: 1,
        wires: [[`${id}-out`]],
      },
      { id: `${id}-out`, type: 'probe', wires: [] },
    ]);
    return red.deploy(
      [{ id: 'plc', type: 'opcua-connection', endpoint: server.url, reconnectMaxDelayMs: 250 }, ...nodes],
      type,
    );
  }

  before(async () => {
    [server, red] = await Promise.all([startOpcuaServer({ models: ['da-wrapper'] }), startNodeRed()]);
  });

  beforeEach(async () => {
    await deploy({});
    await server.call('resetItems');
  });

  it('turns ten changes within 100 ms into one message with the right qualities', async () => {
    // Unsampled, so that all ten are in one publish however busy the machine is.
    await deploy({ a: { items: ['Line1.Press.*'], updateRateMs: 0 } });
    await waitFor('the present values', () => values('a').length === 10);
    const before = red.messages('a-out').length;
    const changes = [
      ['Good', 0, 192],
      ['GoodLocalOverride', 0, 216],
      ['Good', 3, 195],
      ['UncertainLastUsableValue', 0, 68],
      ['UncertainEngineeringUnitsExceeded', 2, 86],
      ['UncertainSensorNotAccurate', 1, 81],
      ['UncertainInitialValue', 0, 64],
      ['BadNotConnected', 0, 8],
      ['BadSensorFailure', 1, 17],
      ['BadOutOfRange', 0, 0],
    ].map(([statusCode, limit, quality], at) => ({
      itemId: SENSORS[at],
      value: 100 + at,
      statusCode,
      limit,
      quality,
      timestamp: 1_772_352_000_120 + at,
    }));
    await set(...changes);
    await red.waitForMessages('a-out', before + 1);
    await set({ itemId: SENSORS[0], value: -1 });
    await waitForValue('a', SENSORS[0], -1);

    const [{ payload }, ...later] = red.messages('a-out').slice(before);
    assert.equal(payload.type, 'opcda_trigger');
    assert.deepEqual(
      payload.values.toSorted(byItemId),
      changes.map(({ itemId, value, quality, timestamp }) => ({ itemId, value, quality, timestamp })),
    );
    assert.deepEqual(
      later.map((msg) => msg.payload.values.length),
      [1],
    );
  });

  it('finds items by identifier and by path, without their properties', async () => {
    const items = ['Line?.Press.Sensor0', 'Line1.Oven.*', ODD_ID];
    await deploy({ a: { items }, b: { items, ...BY_PATH }, c: { items, namespace: 2 } });
    for (const id of ['a', 'b', 'c']) {
      await red.waitForStatus(id, 'green', /^4 items$/);
      await waitFor('four values', () => values(id).length === 4);
      assert.deepEqual(latest(id), {
        [SENSORS[0]]: 0,
        'Line1.Oven.Temperature': 10,
        'Line2.Press.Sensor0': 11,
        [ODD_ID]: 12,
      });
    }
  });

  it('shares monitored items, gives a later trigger the present values, and frees those that nobody wants', async () => {
    const [a, b] = [{ items: SENSORS.slice(0, 3) }, { items: ['Line1.Press.*'] }];
    await deploy({ a });
    await red.waitForStatus('a', 'green');
    await deploy({ a, b }, 'nodes');
    await red.waitForStatus('b', 'green', /^10 items$/);
    assert.equal((await server.stats()).monitoredItems, 10);
    await set({ itemId: SENSORS[1], value: 55 });
    await Promise.all(['a', 'b'].map((id) => waitForValue(id, SENSORS[1], 55)));
    assert.deepEqual([values('a').length, values('b').length], [4, 11]);

    await deploy({ a, b: { ...b, enabled: false } }, 'nodes');
    await waitForItems(3);
    await set({ itemId: SENSORS[1], value: 56 });
    await waitForValue('a', SENSORS[1], 56);
  });

  it('applies a percent deadband to its own items only', async () => {
    const items = SENSORS.slice(0, 2);
    await deploy({ a: { items, deadband: 10 }, b: { items } });
    await Promise.all(['a', 'b'].map((id) => red.waitForStatus(id, 'green')));
    await set({ itemId: SENSORS[0], value: 19 });
    await waitForValue('b', SENSORS[0], 19);
    await set({ itemId: SENSORS[1], value: 22 });
    await waitForValue('a', SENSORS[1], 22);
    assert.equal(latest('a')[SENSORS[0]], 0);
  });

  it('names missing items, serves the others, and takes them up when they appear', async () => {
    await deploy({ a: { items: [SENSORS[0], 'Line4.Speed', 'Line5.*'] }, b: { items: ['x'], namespace: 'urn:wrong' } });
    await red.waitForStatus('a', 'yellow', /^1 of 3 items$/);
    await red.waitForLog(/OPCDA_ITEMS_NOT_FOUND.*"Line4.Speed", "Line5.\*"/);
    await red.waitForStatus('b', 'red', /no namespace "urn:wrong"/);
    await server.call('addItem', 'Line4.Speed');
    await server.call('addItem', 'Line5.Speed');
    await red.waitForStatus('a', 'green', /^3 items$/);
  });

  it('sends quality 24 when the wrapper is lost, and no value under a wrong id when it comes back renumbered', async () => {
    await deploy({ a: { items: SENSORS.slice(0, 2), ...BY_PATH } });
    await red.waitForStatus('a', 'green');
    await server.restart({ models: [{ 'da-wrapper': { reversed: true } }] });
    await waitFor('the values to be back', () => values('a').length >= 6);
    const history = (itemId) =>
      values('a').flatMap((each) => (each.itemId === itemId ? [[each.value, each.quality]] : []));
    for (const value of [0, 1])
      assert.deepEqual(history(SENSORS[value]), [
        [value, 192],
        [null, 24],
        [value, 192],
      ]);
    await waitForItems(2);
  });
});
