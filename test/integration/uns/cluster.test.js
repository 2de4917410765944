const assert = require('node:assert/strict');
const { fetchHistory } = require('../../../dist/lib/uns/history');
const { Namespace } = require('../../../dist/lib/uns/namespace');
const { startTrigger } = require('../../../dist/lib/uns/trigger');
const { onCleanup } = require('../../rig/cleanup');
const { startCluster } = require('../../rig/nats-cluster');
const { openConnection, publishText, range } = require('../../rig/nats-flows');
const { waitFor } = require('../../rig/wait');

describe('the namespace on a cluster', () => {
  it("fires once for each record, and can be read, after the server of the trigger's consumer is killed", async () => {
    const { servers, leaderOf } = await startCluster();
    const streams = [{ name: 'TREE', subjects: 'tree.>', replicas: 3 }];
    const connection = openConnection({ servers: servers.map(({ url }) => url), streams });
    const namespace = Namespace.of(connection, 'tree');
    const ids = [];
    const ignore = () => undefined;
    await new Promise((onListening) => {
      const events = { onListening, onFault: ignore, onRecord: ({ id }) => ids.push(id) };
      onCleanup(startTrigger(namespace, { topics: ['#'], mode: 'always', start: 'new' }, events));
    });
    const publish = () => Promise.all(range(200).map((value) => publishText(connection, 'tree.a', value)));
    await publish();
    await leaderOf('TREE');

    const [{ cluster }] = await (await servers[0].manager()).consumers.list('TREE').next();
    await servers[Number(cluster.leader.slice(1))].kill();
    await publish();
    await waitFor('every record', () => ids.length >= 400, { timeoutMs: 70_000 });
    assert.deepEqual(ids, range(400, 1));
    const fetch = () => namespace.query(30_000, (query) => fetchHistory(query, { topic: 'tree/a', limit: 1 }));
    assert.equal((await waitFor('a fetch', fetch)).records[0].id, 400);
  });
});
