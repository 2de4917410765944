const assert = require('node:assert/strict');
const { EventEmitter } = require('node:events');
const { ua } = require('../../rig/scada');
require('../../../dist/lib/opcua/worker/server/listen-at-once');

// No client can be made to hit that one turn, so this looks at node-opcua's item itself, on each stack.
describe("a client's monitored item for events", () => {
  it('listens in the very turn in which it is created or enabled again', () => {
    const source = Object.assign(new EventEmitter(), { nodeClass: ua.NodeClass.Object });
    const item = new ua.MonitoredItem({
      monitoredItemId: 1,
      clientHandle: 1,
      queueSize: 1,
      discardOldest: true,
      samplingInterval: 0,
      itemToMonitor: { attributeId: ua.AttributeIds.EventNotifier },
    });
    item.setNode(source);
    const listeners = ['Reporting', 'Disabled', 'Sampling'].map((mode) => {
      item.setMonitoringMode(ua.MonitoringMode[mode]);
      return source.listenerCount('event');
    });
    item.dispose();
    assert.deepEqual(listeners, [1, 0, 1]);
  });
});
