import { backoffDelay } from '../delivery/backoff';
import { type RetryPolicy, withRetry } from '../delivery/retry';
import { cancelled, notSentInTime } from './faults';
import { monotonicMs } from './protocol';
import { Turns } from './turns';

type Run = <T>(work: () => Promise<T>) => Promise<T>;

/**
 * Retries so that later work never overtakes work that waits for its next try. Work whose turn comes after all its own
 * tries would have ended is refused, so that an outage does not store up old commands.
 */
export function retryInOrder(policy: RetryPolicy, timeoutMs: number, signal: AbortSignal): Run {
  if (policy.attempts === 1) return (work) => work();
  let patienceMs = timeoutMs;
  for (let failures = 1; failures < policy.attempts; failures++) {
    patienceMs += backoffDelay(policy, failures, () => 1) + timeoutMs;
  }
  const turns = new Turns();
  return (work) => {
    const deadline = monotonicMs() + patienceMs;
    const inTime: typeof work = () => (monotonicMs() > deadline ? Promise.reject(expired()) : work());
    return turns.take(() =>
      signal.aborted || monotonicMs() > deadline ? Promise.reject(expired()) : withRetry(policy, signal, inTime),
    );
  };

  function expired(): Error {
    return signal.aborted ? cancelled() : notSentInTime();
  }
}
