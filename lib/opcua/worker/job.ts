import type { Request, Response } from 'node-opcua';
import { PlantbusError, toPlantbusError } from '../../core/errors';
import { withDeadline } from '../../core/time';
import { cancelled, type Effect, notSentInTime } from '../faults';
import { monotonicMs } from '../protocol';
import { hasStatus } from '../status';
import type { LimitName } from './limits';
import type { Session } from './session';

const TOO_LARGE = ['BadRequestTooLarge', 'BadTcpMessageTooLarge'];
/** These may come after the work is done, so only a call without an effect is split and sent again. */
const ANSWER_TOO_LARGE = ['BadResponseTooLarge', 'BadEncodingLimitsExceeded'];

export interface JobOptions {
  /** On `monotonicMs`. Without it, each call has the connection's `browseTimeoutMs`. */
  deadline?: number;
  signal?: AbortSignal;
  report?: (progress: unknown) => void;
}

export interface SplitOptions<Result> {
  effect?: Effect;
  /** Gives the result of each item of a call that failed as a whole. Without it, such a call ends the work. */
  onFault?: (error: PlantbusError) => Result;
}

/** One piece of work on a session. Every service call goes through it, and so keeps its deadline and the limits. */
export class Job {
  constructor(
    readonly session: Session,
    private readonly options: JobOptions = {},
  ) {}

  get deadline(): number | undefined {
    return this.options.deadline;
  }

  /** Reaches the caller's `onProgress`. */
  report(progress: unknown): void {
    this.options.report?.(progress);
  }

  /** Rejects with a `StatusError` if the service as a whole fails. */
  async send<R extends Response>(request: Request, effect: Effect = 'none'): Promise<R> {
    const { session } = this;
    const deadline = this.options.deadline ?? monotonicMs() + session.options.browseTimeoutMs;
    await session.gate.enter(deadline);
    try {
      if (this.options.signal?.aborted) throw cancelled();
      const timeoutMs = deadline - monotonicMs();
      if (timeoutMs < 1) throw notSentInTime();
      return await session.send<R>(request, timeoutMs, effect);
    } finally {
      session.gate.leave();
    }
  }

  /** Makes as few calls as the server allows, one after the other, and gives one result for each item. */
  async split<Item, Result>(
    limit: LimitName,
    items: Item[],
    call: (chunk: Item[]) => Promise<Result[] | null>,
    { effect = 'none', onFault }: SplitOptions<Result> = {},
  ): Promise<Result[]> {
    const { limits } = this.session;
    const results: Result[] = [];
    let fittingSize = Infinity;
    while (results.length < items.length) {
      const chunk = items.slice(results.length, results.length + Math.min(limits.get(limit), fittingSize));
      try {
        const answers = await call(chunk);
        if (answers?.length !== chunk.length) throw wrongCount(answers?.length ?? 0, chunk.length, effect);
        for (const answer of answers) results.push(answer);
      } catch (thrown) {
        const half = Math.floor(chunk.length / 2);
        const isTooLarge = hasStatus(thrown, ...TOO_LARGE, ...(effect === 'none' ? ANSWER_TOO_LARGE : []));
        if (half > 0 && hasStatus(thrown, 'BadTooManyOperations')) limits.lower(limit, half);
        else if (half > 0 && isTooLarge) fittingSize = half;
        else if (onFault) results.push(...chunk.map(() => onFault(toPlantbusError(thrown))));
        else throw thrown;
      }
    }
    return results;
  }

  /** Waits for work that other jobs share, for no longer than this job has. */
  within<T>(shared: Promise<T>): Promise<T> {
    const { deadline } = this.options;
    return deadline === undefined ? shared : withDeadline(shared, deadline - monotonicMs(), notSentInTime);
  }
}

function wrongCount(got: number, asked: number, effect: Effect): PlantbusError {
  return new PlantbusError(
    'OPCUA_ANSWER_INVALID',
    `The server gave ${got} results for ${asked} operations. Lower the connection's limits of nodes per call.`,
    { transient: effect !== 'changes' },
  );
}
