const { createNatsServer } = require('./nats-server');
const { freePort } = require('./ports');
const { waitFor } = require('./wait');

/** Three real servers with JetStream, named n0 to n2, once they have chosen their leader. */
async function startCluster() {
  const ports = [await freePort(), await freePort(), await freePort()];
  const routes = ports.map((port) => `"nats://127.0.0.1:${port}"`).join(', ');
  const servers = [];
  for (const [index, port] of ports.entries()) {
    const config = `server_name: n${index}\ncluster { name: plant, listen: 127.0.0.1:${port}, routes: [${routes}] }`;
    servers.push(await createNatsServer({ config }));
  }
  await Promise.all(servers.map((server) => server.start()));
  for (const server of servers) {
    await waitFor('the cluster', async () => (await fetch(`http://127.0.0.1:${server.monitorPort}/healthz`)).ok);
  }

  const survivor = () => servers.find((server) => server.child.isRunning);
  const leaderOf = (stream) =>
    waitFor(`a leader of ${stream}`, async () => {
      const { cluster } = await (await survivor().manager()).streams.info(stream);
      return cluster.replicas.every(({ current }) => current) && servers[Number(cluster.leader.slice(1))];
    });
  /** Reads by sequence number, since the cluster may place a new consumer on the server that was just killed. */
  const valuesIn = (stream, count) =>
    waitFor(
      `${count} messages in ${stream}`,
      async () => {
        const { streams } = await survivor().manager();
        const { messages } = (await streams.info(stream)).state;
        if (messages < count) throw new Error(`it has ${messages}`);
        const values = [];
        while (values.length < messages) {
          const read = (_, index) => streams.getMessage(stream, { seq: values.length + index + 1 });
          const page = await Promise.all(Array.from({ length: Math.min(messages - values.length, 200) }, read));
          values.push(...page.map((message) => message.json()));
        }
        return values.sort((a, b) => a - b);
      },
      { timeoutMs: 90_000 },
    );
  return { servers, survivor, leaderOf, valuesIn };
}

module.exports = { startCluster };
