const assert = require('node:assert/strict');
const { openConnections } = require('../../../dist/lib/core/connection');
const { renderMetrics } = require('../../../dist/lib/metrics/registry');
require('../../../dist/lib/opcua/metrics');
const { onCleanup } = require('../../rig/cleanup');

describe('the metric opcua_connected', () => {
  it('is 1 for a name only while each connection of that name is up', async () => {
    for (const [id, name, kind, type = 'opcua-connection'] of [
      ['a', '', 'connected'],
      ['b', 'PLC', 'disconnected'],
      ['c', 'PLC', 'connected'],
      ['d', '', 'connected', 'nats-connection'],
    ]) {
      const entry = { id, name, type, connection: { state: { current: { kind } } } };
      openConnections.add(entry);
      onCleanup(() => openConnections.delete(entry));
    }
    assert.deepEqual((await renderMetrics('p')).match(/^p_opcua_connected.*/gm), [
      'p_opcua_connected{connection="a"} 1',
      'p_opcua_connected{connection="PLC"} 0',
    ]);
  });
});
