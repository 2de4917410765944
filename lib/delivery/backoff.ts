export interface Backoff {
  initialDelayMs: number;
  maxDelayMs: number;
  multiplier: number;
  /** The share of the delay by which it varies either way, so that many clients do not return in step. */
  jitter: number;
}

/** The wait after the given number of failures in a row, counted from 1. Never above `maxDelayMs`. */
export function backoffDelay(backoff: Backoff, failures: number, random: () => number = Math.random): number {
  if (backoff.initialDelayMs === 0) return 0;
  const grown = Math.min(backoff.initialDelayMs * backoff.multiplier ** (failures - 1), backoff.maxDelayMs);
  const varied = grown * (1 + backoff.jitter * (2 * random() - 1));
  return Math.round(Math.min(varied, backoff.maxDelayMs));
}
