const { setTimeout: sleep } = require('node:timers/promises');

/** The benchmarks raise it, since a busy machine should slow them and not end them. */
const patience = { timeoutMs: 40_000 };

/**
 * Polls until the check gives something truthy, and returns that. A check that throws counts as "not yet", so it may
 * hold assertions. The limit is generous because it only matters when the test fails.
 */
async function waitFor(what, check, { timeoutMs = patience.timeoutMs, intervalMs = 25 } = {}) {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    let failure;
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      failure = error;
    }
    if (performance.now() > deadline) {
      throw new Error(`Timed out waiting for ${what}${failure ? `: ${failure.message}` : ''}`, { cause: failure });
    }
    await sleep(intervalMs);
  }
}

module.exports = { patience, waitFor };
