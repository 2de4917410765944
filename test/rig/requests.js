const { waitFor } = require('./wait');

/** A probe named `out`, which also gets every error. */
const OUTCOMES = [
  { id: 'catch', type: 'catch', wires: [['out']] },
  { id: 'out', type: 'probe', wires: [] },
];

let lastRequest = 0;

/** Gives a message to a node, and resolves with what comes of it at `out`: its output, or the message with its `error`. */
async function ask(red, id, msg = {}) {
  const request = ++lastRequest;
  await red.inject(id, { ...msg, request });
  const isOutcome = (each) => each.request === request && (each.error || !each.parts || each.complete);
  return waitFor(`an outcome from ${id}`, () => red.messages('out').find(isOutcome), {
    intervalMs: 5,
    timeoutMs: 80_000,
  });
}

module.exports = { OUTCOMES, ask };
