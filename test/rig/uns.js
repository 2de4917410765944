/** Builders for the tests of the Unified Namespace. */
const { expressionsOf } = require('../../dist/lib/runtime/expressions');
const { onCleanup } = require('./cleanup');
const { createNatsServer } = require('./nats-server');
const { freePort } = require('./ports');
const { waitFor } = require('./wait');

let namespaces = 0;
let asked = 0;

/** A namespace that no other test on the same server uses. Like the default, it has a dot. */
function uniqueNamespace() {
  const name = `ns${++namespaces}`;
  return { namespace: `${name}.0`, prefix: `${name}//0`, stream: `UNS_${name}_0` };
}

/** A nats-server with its MQTT port open. `mqtt()` connects a real MQTT client to it. */
async function startMqttServer() {
  const port = await freePort();
  const server = await createNatsServer({ config: `server_name: test\nmqtt { listen: "127.0.0.1:${port}" }` });
  await server.start();
  server.mqtt = async () => {
    const client = await require('mqtt').connectAsync(`mqtt://127.0.0.1:${port}`, { reconnectPeriod: 0 });
    onCleanup(() => client.endAsync(true));
    return client;
  };
  return server;
}

/** Stores `[subject, text]` pairs in order, as another NATS client would. */
async function store(server, ...pairs) {
  const client = await server.client();
  for (const [subject, text] of pairs.slice(0, -1)) client.publish(subject, String(text));
  await client.jetstream().publish(pairs.at(-1)[0], String(pairs.at(-1)[1]), { timeout: 30_000 });
}

/** Gives a node one message, and resolves with what reaches the probe `out` or the probe `errors` for it. */
async function ask(red, id, msg = {}) {
  const _msgid = `ask-${++asked}`;
  await red.inject(id, { ...msg, _msgid });
  return waitFor(
    `${id} to answer`,
    () => ['out', 'errors'].flatMap((probe) => red.messages(probe)).find((each) => each._msgid === _msgid),
    { intervalMs: 5 },
  );
}

/** Expressions on Node-RED's real JSONata, without its runtime. */
function standaloneExpressions() {
  const { util } = require('@node-red/util');
  return expressionsOf({ RED: { util }, node: undefined });
}

module.exports = { ask, standaloneExpressions, startMqttServer, store, uniqueNamespace };
