import { PlantbusError } from '../core/errors';
import { pause } from '../core/time';
import { type Backoff, backoffDelay } from './backoff';

export interface RetryPolicy extends Backoff {
  /** Tries in all: 1 is no retry. */
  attempts: number;
  onTimeout: boolean;
}

/** Runs the work again after a fault that may pass. An abort of the signal ends the tries with the last fault. */
export function withRetry<T>(policy: RetryPolicy, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  return policy.attempts === 1 ? work() : repeat(policy, signal, work);
}

async function repeat<T>(policy: RetryPolicy, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (attempt >= policy.attempts || !mayPass(error, policy)) throw error;
      await pause(backoffDelay(policy, attempt), signal);
      if (signal.aborted) throw error;
    }
  }
}

function mayPass(error: unknown, policy: RetryPolicy): boolean {
  return error instanceof PlantbusError && error.transient && (policy.onTimeout || !error.timedOut);
}
