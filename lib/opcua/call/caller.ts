import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { LRUCache } from 'lru-cache';
import { quote, toPlantbusError } from '../../core/errors';
import { Breaker, type BreakerPolicy } from '../../delivery/breaker';
import { type RetryPolicy, withRetry } from '../../delivery/retry';
import { canonicalAddress } from '../address';
import type { OpcuaClient } from '../client';
import { cancelled, fromFault } from '../faults';
import { retryInOrder } from '../retry-in-order';
import type { PlannedCall } from './call-message';
import { CallError } from './status-info';

export const MAX_BREAKERS = 1000;
export const MAX_CACHED_RESULTS = 1000;
const WHOLE_VALUE = { depth: null, maxArrayLength: null, maxStringLength: null, sorted: true };

export interface CallPolicy {
  idempotent: boolean;
  timeoutMs: number | undefined;
  retry: RetryPolicy;
  /** With 0 failures it is off. */
  breaker: BreakerPolicy;
  cacheMs: number;
}

export interface CallOutput {
  payload: unknown;
  statusCode: string;
  /** Milliseconds from the start to the result, retries included. */
  executionTime: number;
  cached: boolean;
}

type Answer = Pick<CallOutput, 'payload' | 'statusCode'>;
type Run = <T>(work: () => Promise<T>) => Promise<T>;

/** Calls methods through a cache, a retry and a breaker, in that order. It rejects with a `CallError`. */
export class Caller {
  private readonly breakers = new LRUCache<string, Breaker>({ max: MAX_BREAKERS });
  private readonly cache: LRUCache<string, Answer> | undefined;
  private readonly inOrder: Run;
  private readonly atOnce: Run;

  constructor(
    private readonly client: OpcuaClient,
    private readonly policy: CallPolicy,
    private readonly closing: AbortSignal,
  ) {
    const { cacheMs, retry, timeoutMs } = policy;
    this.cache = cacheMs > 0 ? new LRUCache({ max: MAX_CACHED_RESULTS, ttl: Math.ceil(cacheMs) }) : undefined;
    this.inOrder = retryInOrder(retry, timeoutMs ?? client.options.timeoutMs, closing);
    this.atOnce = (work) => withRetry(retry, closing, work);
  }

  /** Checks the address and the arguments against the server, and calls nothing. */
  async check(call: PlannedCall): Promise<void> {
    await this.retrying(this.atOnce, () => this.attempt(call, true));
  }

  async call(call: PlannedCall, { mayOvertake = false } = {}): Promise<CallOutput> {
    const start = performance.now();
    const method = `${call.objectId && canonicalAddress(call.objectId)}\0${canonicalAddress(call.methodId)}`;
    const key = this.cache
      ? createHash('sha256')
          .update(inspect([method, call.args], WHOLE_VALUE))
          .digest('base64')
      : '';
    const kept = this.cache?.get(key);
    const attempt = (): Promise<Answer> => this.attempt(call, false);
    const breaker = this.breakerOf(method, call);
    const run = mayOvertake ? this.atOnce : this.inOrder;
    // The flow may change what it gets, so the cache has copies of its own.
    const answer = kept
      ? structuredClone(kept)
      : await this.retrying(run, breaker ? () => breaker.run(attempt) : attempt);
    if (!kept && answer.statusCode.startsWith('Good')) this.cache?.set(key, structuredClone(answer));
    return { ...answer, executionTime: Math.round(performance.now() - start), cached: kept !== undefined };
  }

  private async retrying(run: Run, attempt: () => Promise<Answer>): Promise<Answer> {
    let unknown: CallError | undefined;
    try {
      return await run(() =>
        attempt().catch((thrown: unknown) => {
          if (thrown instanceof CallError && thrown.info.outcome === 'unknown') unknown = thrown;
          throw thrown;
        }),
      );
    } catch (thrown) {
      const error = CallError.from(toPlantbusError(thrown));
      // "Nothing was sent" would be true of the last try only.
      throw error.info.outcome === 'notSent' ? (unknown ?? error) : error;
    }
  }

  private async attempt({ timeoutMs, ...call }: PlannedCall, isDryRun: boolean): Promise<Answer> {
    if (this.closing.aborted) throw CallError.from(cancelled());
    const effect = this.policy.idempotent ? 'idempotent' : 'changes';
    const options = { timeoutMs, signal: this.closing, effect: isDryRun ? 'none' : effect } as const;
    const result = await this.client
      .request('call', { ...call, effect, isDryRun }, options)
      .catch((thrown: unknown) => {
        throw CallError.from(toPlantbusError(thrown));
      });
    if (result.fault) throw new CallError(fromFault(result.fault), result.outcome, result.argumentResults);
    return { payload: result.outputs, statusCode: result.statusCode };
  }

  private breakerOf(method: string, { methodId }: PlannedCall): Breaker | undefined {
    if (this.policy.breaker.failures === 0) return undefined;
    const breaker = this.breakers.get(method) ?? new Breaker(this.policy.breaker, quote(methodId), isMethodAtFault);
    this.breakers.set(method, breaker);
    return breaker;
  }
}

/** One sender's bad arguments must not block the others, nor an outage block a method once the link is back. */
function isMethodAtFault(error: unknown): boolean {
  return error instanceof CallError && error.info.outcome !== 'notSent' && error.info.category !== 'parameter';
}
