const assert = require('node:assert/strict');
const sinon = require('sinon');
require('../../../dist/lib/opcua/worker/skip-self-test');
const { LastSample } = require('../../../dist/lib/opcua/worker/monitor/last-sample');
const { ItemSet } = require('../../../dist/lib/opcua/worker/subscriptions/item-set');

describe('items that an OPC UA server does not give', () => {
  let clock;
  beforeEach(() => (clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] })));
  afterEach(() => clock.restore());

  it('are asked for at least every 10 s for hours, whether a try fails or throws, until they are there', async () => {
    const times = [];
    const sync = async () => {
      if (times.push(Date.now()) === 1500) return 'done';
      if (times.length % 2 === 0) throw new Error('refused');
      return 'retry';
    };
    new ItemSet({ users: new Set(), session: { isOpen: true } }, {}, { sync, failed() {} }).sync();
    await clock.tickAsync(24 * 3_600_000);
    assert.equal(times.length, 1500);
    assert.ok(times.slice(1).every((time, index) => time - times[index] <= 10_000));
    assert.ok(times.at(-1) > 3 * 3_600_000);
  });
});

describe('a value that an OPC UA server sends', () => {
  const repeatsIn = (...samples) => {
    const last = new LastSample();
    return samples.map(({ value = { Axes: [1] }, status = 0, time = 1, isScan }) =>
      last.note(value, status, time, !isScan),
    );
  };

  it('is a repeat with the value, status and source time of the change before it, also as a structure', () => {
    assert.deepEqual(repeatsIn({}, {}, { isScan: true }, {}), [false, true, false, true]);
  });

  it('is no repeat if one of them differs, if it has no time, or if only a scan has seen it', () => {
    for (const other of [{ value: { Axes: [2] } }, { status: 0x40000000 }, { time: 2 }, { isScan: true }]) {
      assert.deepEqual(repeatsIn(other, {}), [false, false]);
    }
    assert.deepEqual(repeatsIn({ time: NaN }, { time: NaN }), [false, false]);
  });
});
