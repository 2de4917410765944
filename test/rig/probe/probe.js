/** Runs inside the Node-RED under test: reports messages and statuses to the test, and injects its messages. */
const { serveCalls } = require('../serve-calls');

/** Functions, such as a receipt's, cannot cross to another process. */
function withoutFunctions(value) {
  if (Array.isArray(value)) return value.map(withoutFunctions);
  const isPlain = Object.prototype.toString.call(value) === '[object Object]';
  if (!isPlain) return typeof value === 'function' ? '[function]' : value;
  return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, withoutFunctions(entry)]));
}

module.exports = (RED) => {
  RED.nodes.registerType('probe', function (config) {
    RED.nodes.createNode(this, config);
    this.on('input', (msg, send, done) => {
      process.send({ event: 'message', id: this.id, msg: withoutFunctions(msg) });
      send(msg);
      done();
    });
  });
  RED.events.on('node-status', ({ id, status }) => process.send({ event: 'status', id, status }));
  RED.events.on('flows:starting', () => process.send({ event: 'starting' }));
  RED.events.on('flows:started', () => process.send({ event: 'started' }));

  serveCalls({
    inject(id, messages) {
      for (const msg of messages) RED.nodes.getNode(id).receive(msg);
    },
    adminRoutes: () =>
      RED.httpAdmin._router.stack.flatMap(({ route }) =>
        route ? Object.keys(route.methods).map((method) => ({ method, path: route.path })) : [],
      ),
    usage() {
      globalThis.gc();
      return { memory: process.memoryUsage(), cpu: process.cpuUsage(), resources: process.getActiveResourcesInfo() };
    },
  });
};
