/** Preloaded into every thread of a Node-RED, so that its main thread can ask for the heap of the OPC UA worker. */
const { once } = require('node:events');
const { BroadcastChannel, isMainThread } = require('node:worker_threads');

const channel = new BroadcastChannel('worker-heap');
if (!isMainThread) {
  channel.onmessage = () => {
    globalThis.gc();
    channel.postMessage(process.memoryUsage().heapUsed);
  };
}
channel.unref();

/** In bytes, after a garbage collection. */
async function workerHeap() {
  channel.postMessage('weigh');
  const [{ data }] = await once(channel, 'message');
  return data;
}

module.exports = { WITH_WORKER_HEAP: { NODE_OPTIONS: `--require ${JSON.stringify(__filename)}` }, workerHeap };
