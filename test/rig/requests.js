const { waitFor } = require('./wait');

/** A probe named `out`, which also gets every error. */
const OUTCOMES = [
  { id: 'catch', type: 'catch', wires: [['out']] },
  { id: 'out', type: 'probe', wires: [] },
];

let lastRequest = 0;

/**
 * Gives a message to a node, and resolves with what comes of it at the first of `probes` that has it: its output, or the
 * message with its `error`. Of an output in parts, that is the last.
 */
async function ask(red, id, msg = {}, probes = ['out']) {
  const request = ++lastRequest;
  await red.inject(id, { ...msg, request });
  const isOutcome = (each) => each.request === request && (each.error || !each.parts || each.complete);
  const outcome = () => probes.flatMap((probe) => red.messages(probe)).find(isOutcome);
  return waitFor(`an outcome from ${id}`, outcome, { intervalMs: 5, timeoutMs: 80_000 });
}

module.exports = { OUTCOMES, ask };
