/** Starts an embedded server with one folder of variables, and sets them. Usage: node bench/opcua-server.js [count] */
const { EmbeddedServer } = require('../dist/lib/opcua/server/embedded-server');
const { parseModel } = require('../dist/lib/opcua/server/model');
const { checkSettings } = require('../dist/lib/settings/check');
const { opcuaEmbeddedServerConfig } = require('../dist/nodes/opcua/opcua-embedded-server/config');
const { cleanUp, onCleanup, tempDir } = require('../test/rig/cleanup');
const { freePort } = require('../test/rig/ports');

const count = Number(process.argv[2] ?? 50_000);
const BATCH = 1000;

async function measure(what, items, work) {
  const [startedAt, cpuBefore] = [performance.now(), process.cpuUsage()];
  await work();
  const { user, system } = process.cpuUsage(cpuBefore);
  const cpuMs = (user + system) / 1000;
  const each = items > 0 ? `, ${((cpuMs * 1000) / items).toFixed(1)} µs of CPU each` : '';
  const rss = Math.round(process.memoryUsage.rss() / 2 ** 20);
  console.log(
    `${what}: ${Math.round(performance.now() - startedAt)} ms, ${Math.round(cpuMs)} ms of CPU${each}, ${rss} MB resident`,
  );
}

async function main() {
  const { settings } = checkSettings(opcuaEmbeddedServerConfig, { port: await freePort() }, { credentials: {} });
  const dataDir = tempDir();
  const children = Array.from({ length: count }, (_, index) => ({ name: `T${index}`, value: 0 }));
  let server;
  const start = (model) => {
    server = new EmbeddedServer({ ...settings, model: parseModel(model), dataDir });
    return server.run({ name: 'getServerInfo' });
  };
  const setAll = async (size, value) => {
    for (let first = 0; first < count; first += BATCH) {
      const values = children.slice(first, first + BATCH).map(({ name }) => ({ nodeId: `Tags.${name}`, value }));
      const commands = size === 1 ? values.map((each) => [each]) : [values];
      const results = (
        await Promise.all(commands.map((each) => server.run({ name: 'setValue', values: each })))
      ).flat();
      if (results.some(({ statusCode }) => statusCode !== 'Good')) throw new Error('A value was refused.');
    }
  };
  onCleanup(() => server.close());

  await measure('first start, empty', 0, () => start([]));
  await server.close();
  await measure(`start with ${count} variables`, 0, () => start([{ name: 'Tags', children }]));
  await measure(`${count} values, in batches of ${BATCH}`, count, () => setAll(BATCH, 1));
  await measure(`${count} values, one command each`, count, () => setAll(1, 2));
}

main().finally(cleanUp);
