/** The processes of a benchmark. All of them listen on loopback only. */
const os = require('node:os');
const path = require('node:path');
const { cleanUp, cleanupMark } = require('../../test/rig/cleanup');
const { startNodeRed } = require('../../test/rig/node-red');
const { startOpcuaServer } = require('../../test/rig/opcua-server');
const { patience } = require('../../test/rig/wait');

patience.timeoutMs = 180_000;
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => cleanUp().finally(() => process.exit(1)));

/** What is kept from run to run, outside the project. */
const SCRATCH = process.env.BENCH_SCRATCH ?? path.join(os.homedir(), '.cache', 'plantbus-bench');

/** Its folder keeps the server's keys, which take seconds to make. */
function startFirehose(tags) {
  return startOpcuaServer({ models: [{ firehose: { tags } }], folder: path.join(SCRATCH, 'simulator') });
}

/** Takes the options of `startNodeRed`. */
function startMetered({ settings, ...options } = {}) {
  return startNodeRed({
    ...options,
    isStock: true,
    settings: { nodesDir: path.join(__dirname, 'meter'), ...settings },
  });
}

/** `{cpuUs, peakBytes, startMs}` of the whole process, with all its threads. */
const resourcesOf = (red) => red.child.call('resources');

/** `process.memoryUsage()` after a garbage collection. */
const memoryOf = (red) => red.child.call('memory');

async function storedCount(nats, stream) {
  const reply = await (await nats.client()).request(`$JS.API.STREAM.INFO.${stream}`, '', { timeout: 30_000 });
  return reply.json().state.messages;
}

/** Ends what the work has started as soon as it is done. */
async function scoped(work) {
  const mark = cleanupMark();
  try {
    return await work();
  } finally {
    await cleanUp(mark);
  }
}

module.exports = { SCRATCH, memoryOf, resourcesOf, scoped, startFirehose, startMetered, storedCount };
