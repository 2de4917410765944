const fs = require('node:fs');
const ua = require('node-opcua');

/** What a test can ask of any simulator. */
function controls(plant, { misbehave, requests, writes }) {
  const { engine } = plant.server;
  const sessions = () => engine.getSessions();
  const subscriptions = () => sessions().flatMap((session) => session.publishEngine.subscriptions);
  const sum = (list, count) => list.reduce((total, each) => total + count(each), 0);
  return {
    misbehave,
    set: (id, value, statusCode) => plant.set(id, value, statusCode),
    add: (id, dataType, value, options) => void plant.variable(id, dataType, value, options),
    remove: (id) => plant.remove(id),
    get(id) {
      const { value } = plant.node(id).readValue().value;
      if (value instanceof ua.ExtensionObject) return JSON.parse(JSON.stringify(value));
      return ArrayBuffer.isView(value) && !Buffer.isBuffer(value) ? [...value] : value;
    },
    /** Adds one to a tag at this interval, from its present value. */
    count(id, intervalMs) {
      setInterval(() => plant.set(id, plant.node(id).readValue().value.value + 1), intervalMs);
    },
    /** Makes the file once the tag has changed that often, for a test whose thread is blocked and takes no answer. */
    touchAfter(id, changes, file) {
      plant.node(id).on('value_changed', () => --changes === 0 && fs.writeFileSync(file, ''));
    },
    /** Lowers each value that is written above the limit, as a PLC's program might. */
    clamp(id, limit) {
      plant.node(id).on('value_changed', ({ value }) => value.value > limit && plant.set(id, limit));
    },
    /** Takes an application or a user certificate in DER. */
    trust: (certificate) => plant.server.serverCertificateManager.trustCertificate(Buffer.from(certificate)),
    stats: () => ({
      sessions: sessions().length,
      createdSessions: engine.cumulatedSessionCount,
      subscriptions: subscriptions().length,
      monitoredItems: sum(subscriptions(), (subscription) => subscription.monitoredItemCount),
      continuationPoints: sum(sessions(), (session) => session.continuationPointManager._map.size),
      security: sessions().map(({ channel, userIdentityToken }) => ({
        mode: ua.MessageSecurityMode[channel?.securityMode],
        policy: channel?.securityPolicy.split('#')[1],
        login: userIdentityToken?.schema.name,
        thumbprint:
          channel?.clientCertificate && ua.crypto_utils.makeSHA1Thumbprint(channel.clientCertificate).toString('hex'),
      })),
      requests,
      writes,
    }),
    /** As if they had expired. Their subscriptions may be left for a transfer. */
    dropSessions({ keepSubscriptions = false } = {}) {
      for (const session of sessions()) engine.closeSession(session.authenticationToken, !keepSubscriptions, 'Timeout');
    },
    /** Stops the subscriptions without a word, while the session lives on. */
    stallSubscriptions() {
      for (const subscription of subscriptions()) {
        subscription._stop_timer();
        subscription.process_subscription = () => undefined;
      }
    },
  };
}

module.exports = { controls };
