const { ask } = require('./requests');

/**
 * Deploys one OPC UA node, `node`, with the probes `out` and `errors`. `ask` gives it a message, and resolves with what
 * it has passed on or with what Catch has got. `more` are further nodes.
 */
async function deployOpcuaNode(red, endpoint, node, { connection, more = [] } = {}) {
  await red.deploy([
    { id: 'plc', type: 'opcua-connection', endpoint, timeoutMs: 20_000, reconnectMaxDelayMs: 250, ...connection },
    { id: 'node', connection: 'plc', wires: [['out']], ...node },
    { id: 'catch', type: 'catch', wires: [['errors']] },
    { id: 'complete', type: 'complete', scope: ['node'], wires: [['done']] },
    ...['out', 'errors', 'done'].map((id) => ({ id, type: 'probe', wires: [] })),
    ...more,
  ]);
  return { ask: (msg) => ask(red, 'node', msg, ['errors', 'done']) };
}

module.exports = { deployOpcuaNode };
