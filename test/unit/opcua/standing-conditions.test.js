const assert = require('node:assert/strict');
const { StandingConditions } = require('../../../dist/lib/opcua/events/standing');

describe('standing conditions', () => {
  const alarm = (conditionId, eventId) => ({ conditionId, eventId, severity: 500, retain: true });

  it('are not taken for gone, nor for new, when an overflow cuts into their refresh', () => {
    const conditions = new StandingConditions(0);
    for (const id of ['a', 'b']) conditions.admit(alarm(id, 'first'));
    conditions.expectRefresh();
    conditions.startRefresh();
    conditions.abandonRefresh();
    const events = [alarm('b', 'first'), alarm('b', 'second')];
    assert.deepEqual(
      events.map((event) => conditions.admit(event) && event.refreshed),
      [true, false],
    );
    assert.deepEqual(conditions.endRefresh(), []);
  });
});
