/** One request to the worker, and its answer. */
import { PlantbusError } from '../core/errors';
import { MAX_TIMER_MS } from '../settings/field';
import { cancelled, type Effect, fromFault, unanswered } from './faults';
import type { ToWorker } from './protocol';
import { joinThread, leaveThread, post } from './thread';
import type { Tasks } from './worker/operations';

/** The worker keeps the deadline itself, and knows better what happened. This is for one that is stuck. */
const GRACE_MS = 2000;
/** A task may have to wait for the worker to start, or for a key to be generated. */
const TASK_START_MS = 30_000;

export interface ExchangeOptions {
  /** Gives the request up. It is ignored for one that has an effect, whose outcome is worth the wait. */
  signal?: AbortSignal;
  /** Decides the error if the worker itself gives no answer. */
  effect?: Effect;
  /** Takes what the operation passes to `job.report`. */
  onProgress?: (progress: unknown) => void;
}

export function exchange(
  message: (id: number) => ToWorker,
  timeoutMs: number,
  { signal, effect = 'none', onProgress }: ExchangeOptions,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
      leaveThread(id);
    };
    const fail = (error: PlantbusError): void => {
      finish();
      reject(error);
    };
    const giveUp = (error: PlantbusError): void => {
      post({ kind: 'end', id });
      fail(error);
    };
    const abort = (): void => giveUp(cancelled());
    const timer = setTimeout(() => giveUp(unanswered('timeout', effect)), Math.min(timeoutMs + GRACE_MS, MAX_TIMER_MS));
    const id = joinThread({
      receive(answer) {
        if (answer.kind === 'event') onProgress?.(answer.event);
        if (answer.kind === 'failure') fail(fromFault(answer.fault));
        if (answer.kind !== 'result') return;
        finish();
        resolve(answer.result);
      },
      crashed: (error) => fail(effect === 'none' ? error : unanswered('lost', effect)),
    });
    if (effect === 'none') signal?.addEventListener('abort', abort);
    try {
      post(message(id));
    } catch {
      fail(
        new PlantbusError(
          'OPCUA_VALUE_INVALID',
          'The message holds a value that is not plain data. Send JSON or a Buffer.',
        ),
      );
    }
  });
}

/** Runs work in the worker that needs no session. */
export function runTask<Name extends keyof Tasks>(
  name: Name,
  request: Parameters<Tasks[Name]>[0],
  { timeoutMs = 0, ...options }: ExchangeOptions & { timeoutMs?: number } = {},
): Promise<Awaited<ReturnType<Tasks[Name]>>> {
  const answer = exchange((id) => ({ kind: 'task', id, name, request }), timeoutMs + TASK_START_MS, options);
  return answer as Promise<Awaited<ReturnType<Tasks[Name]>>>;
}
