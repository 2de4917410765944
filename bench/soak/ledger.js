/** Compares what the stream holds with what Node-RED's metrics say that it has received and dropped. */
const parseMetrics = require('parse-prometheus-text-format');
const { request } = require('../../test/rig/webhook');
const { STREAM } = require('../lib/plant-flow');

/** The values of each subscription start at the next multiple of this. */
const ROUNDS_PER_SUBSCRIPTION = 1e7;

async function readCounters(gatewayUrl) {
  const families = parseMetrics((await request(`${gatewayUrl}/metrics`)).text);
  const sum = (name, reason) =>
    (families.find((family) => family.name === `plantbus_${name}`)?.metrics ?? [])
      .filter(({ labels }) => reason === undefined || labels?.reason === reason)
      .reduce((total, { value }) => total + Number(value), 0);
  return {
    received: sum('opcua_samples_total'),
    queued: sum('outbox_depth'),
    dropped: sum('outbox_dropped_total'),
    overflows: sum('dropped_total', 'queue_overflow'),
    subscriptionGaps: sum('dropped_total', 'subscription_gap'),
  };
}

/** Follows each tag through the stream. Its values count up, so a repeat, a swap or a hole shows. */
class Ledger {
  #rounds = new Map();
  #stale = new Set();
  #lastSequence = 0;

  /** Reads on to this sequence. `holes` are places where values of a tag are missing, and `disorders` steps back. */
  async readUpTo(nats, sequence) {
    const found = { holes: 0, disorders: 0 };
    if (sequence === this.#lastSequence) return found;
    const { consumers } = (await nats.client()).jetstream({ timeout: 30_000 });
    const consumer = await consumers.get(STREAM.name, { opt_start_seq: this.#lastSequence + 1 });
    for await (const message of await consumer.consume({ max_messages: 5000 })) {
      const { name, value } = message.json();
      if (value === null) this.#stale.add(name);
      else this.#follow(name, Math.floor(value), found);
      if ((this.#lastSequence = message.seq) >= sequence) break;
    }
    await consumer.delete();
    return found;
  }

  #follow(name, round, found) {
    const previous = this.#rounds.get(name) ?? -1;
    this.#rounds.set(name, round);
    // When a link comes back, a stale tag is given its last value again.
    const isRevived = this.#stale.delete(name) && round === previous;
    if (round <= previous && !isRevived) found.disorders++;
    else if (round > previous + 1 && round % ROUNDS_PER_SUBSCRIPTION !== 0) found.holes++;
  }
}

module.exports = { Ledger, ROUNDS_PER_SUBSCRIPTION, readCounters };
