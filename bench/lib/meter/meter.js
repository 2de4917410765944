/** Runs inside each measured Node-RED. Unlike the tests' probe it reports no status or message, which would cost CPU. */
const { serveCalls } = require('../../../test/rig/serve-calls');
const { workerHeap } = require('../worker-heap');

module.exports = (RED) => {
  let startMs;
  RED.events.on('flows:started', () => {
    startMs ??= performance.now();
    process.send({ event: 'started' });
  });
  serveCalls({
    workerHeap,
    resources() {
      const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
      return { cpuUs: userCPUTime + systemCPUTime, peakBytes: maxRSS * 1024, startMs };
    },
    memory() {
      // The first leaves dead buffers to a sweeper in the background, and the second waits for that.
      globalThis.gc();
      globalThis.gc();
      return process.memoryUsage();
    },
  });
};
