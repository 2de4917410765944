const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { startCluster } = require('../../rig/nats-cluster');
const flows = require('../../rig/nats-flows');
const { startNodeRed } = require('../../rig/node-red');
const { waitFor } = require('../../rig/wait');

const { connectionNode, natsNode, openConnection, probe, publishText, range, waitForSettled } = flows;
const replicated = (name) => ({ name, subjects: [`${name.toLowerCase()}.>`], replicas: 3 });

describe('a three-server cluster', function () {
  this.timeout(180_000);
  let cluster;

  beforeEach(async () => {
    cluster = await startCluster();
  });

  it("loses and doubles no confirmed message when the stream's leader is killed under load", async () => {
    const streams = [replicated('PLANT')];
    openConnection({ servers: cluster.servers[0].url, streams });
    const leader = await cluster.leaderOf('PLANT');
    // One publisher loses its own server and must discover the others. The other keeps its link.
    const connections = [leader, cluster.servers.find((server) => server !== leader)].map(({ url }) =>
      openConnection({ servers: url, streams }),
    );
    await connections[1].deadLetters.store(
      { id: 'one', data: Buffer.from('1'), reason: 'r', code: 'C' },
      { mayQueue: true },
    );
    const results = [];
    async function publishUntil(isDone) {
      const direct = [0, 0];
      while (!isDone(Math.min(...direct))) {
        for (const index of [0, 1, 0, 1, 0, 1, 0, 1]) {
          const publishing = publishText(connections[index], 'plant.a', results.length, { timeoutMs: 2000 });
          results.push(publishing.then(({ published }) => (direct[index] += Number(published))));
        }
        await sleep(8);
      }
    }
    await publishUntil((direct) => direct > 500);
    await leader.kill();
    await publishUntil((direct) => direct > 200);
    await Promise.all(results);
    await waitFor('the outboxes to empty', () => connections.every(({ outbox }) => outbox.current.depth === 0));
    assert.equal(connections[0].reconnectCount, 1);
    assert.deepEqual(await cluster.valuesIn('DEADLETTER', 1), [1]);
    assert.deepEqual(await cluster.valuesIn('PLANT', results.length), range(results.length));
  });

  it("lets two Node-REDs share a durable, and processes everything though one and then the stream's leader are killed", async () => {
    const servers = cluster.servers.map(({ url }) => url).join(',');
    const streams = [replicated('JOBS'), replicated('DONE')];
    const trigger = {
      jetstream: true,
      subject: 'jobs.>',
      durable: 'workers',
      maxInFlight: 10,
      ackWaitMs: 3000,
      maxDeliveries: 20,
    };
    const flow = [
      connectionNode({ url: servers }, { streams }),
      natsNode('nats-trigger', 'trigger', trigger, 'work'),
      { id: 'work', type: 'function', func: 'setTimeout(() => node.send(msg), 30);', wires: [['publish']] },
      natsNode('nats-publish', 'publish', { jetstream: true, subject: 'done.a', timeoutMs: 2000 }, 'out'),
      probe('out'),
    ];
    const [first, second] = await Promise.all([startNodeRed({ flow }), startNodeRed({ flow })]);
    await Promise.all([first.waitForStatus('trigger', 'green'), second.waitForStatus('trigger', 'green')]);
    const leader = await cluster.leaderOf('JOBS');
    const producer = openConnection({ servers });
    let jobs = 0;
    const produce = (count) => Promise.all(range(count).map(() => publishText(producer, 'jobs.a', jobs++)));

    // Either could take all of a fixed number of jobs while the other is held up.
    await waitFor('both to take their share', async () => {
      await produce(10);
      return [first, second].every((red) => red.messages('out').length >= 30);
    });
    await produce(200);
    await first.kill();
    const doneBefore = second.messages('out').length;
    await produce(200);
    await second.waitForMessages('out', doneBefore + 30);
    await leader.kill();
    await produce(200);

    await cluster.valuesIn('DONE', jobs);
    await waitForSettled(cluster.survivor(), 'JOBS', 'workers');
    assert.deepEqual(await cluster.valuesIn('DONE', jobs), range(jobs));
  });
});
