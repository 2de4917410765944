const assert = require('node:assert/strict');
const sinon = require('sinon');
const { qualityOf } = require('../../../dist/lib/opcua/da/quality');
const { ChangeWindow } = require('../../../dist/lib/opcua/da/window');
const { onCleanup } = require('../../rig/cleanup');

describe('the DA quality', () => {
  it('follows the table of Part 8, and the severity for any other status', () => {
    const expected = {
      ...{ Good: 192, GoodLocalOverride: 216, GoodClamped: 192, Uncertain: 64, UncertainLastUsableValue: 68 },
      ...{ UncertainSensorNotAccurate: 80, UncertainEngineeringUnitsExceeded: 84, UncertainSubNormal: 88 },
      ...{ UncertainSubstituteValue: 64, Bad: 0, BadConfigurationError: 4, BadNotConnected: 8, BadDeviceFailure: 12 },
      ...{
        BadSensorFailure: 16,
        BadNoCommunication: 24,
        BadOutOfService: 28,
        BadWaitingForInitialData: 32,
        BadTimeout: 0,
      },
    };
    for (const [name, quality] of Object.entries(expected)) {
      const severity = { G: 0, U: 0x40000000, B: 0x80000000 }[name[0]];
      const withLimits = [0, 0x500, 0x200, 0x780].map((bits) => qualityOf(name, severity + bits));
      assert.deepEqual(withLimits, [quality, quality + 1, quality + 2, quality + 3], name);
    }
  });
});

describe('the window of a DA trigger', () => {
  it('closes 100 ms after the first change, with the latest of each item', () => {
    const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onCleanup(() => clock.restore());
    const sent = [];
    const window = new ChangeWindow((changes) => sent.push(Object.fromEntries(changes)));
    for (let change = 0; change < 10; change++) {
      clock.tick(11);
      window.add(`item${change % 3}`, change);
    }
    assert.deepEqual(sent, []);
    clock.tick(1);
    window.add('item1', 10);
    clock.tick(99);
    assert.deepEqual(sent, [{ item0: 9, item1: 7, item2: 8 }]);
    clock.tick(1000);
    assert.deepEqual(sent.slice(1), [{ item1: 10 }]);
  });
});
