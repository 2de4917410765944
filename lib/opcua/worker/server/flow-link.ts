/** The way to the flow's thread. */
import { parentPort } from 'node:worker_threads';
import type { PlantbusError } from '../../../core/errors';
import { toFault } from '../../faults';
import type { CallAnswer, FromServer, Question } from '../../server/protocol';

/** Write requests and calls that wait for the flow. Beyond this many, clients get BadServerTooBusy. */
const MAX_WAITING = 1000;
/** Clients can cause a warning at any rate, and the log writes each text only once. */
const WARNING_PAUSE_MS = 1000;

const waiting = new Map<number, (answer?: CallAnswer) => void>();
const warnedAt = new Map<string, number>();
let lastId = 0;

export function tell(message: FromServer): void {
  parentPort?.postMessage(message);
}

export function warn(warning: PlantbusError): void {
  if (performance.now() - (warnedAt.get(warning.message) ?? -Infinity) < WARNING_PAUSE_MS) return;
  if (warnedAt.size >= MAX_WAITING) warnedAt.clear();
  warnedAt.set(warning.message, performance.now());
  tell({ kind: 'warning', fault: toFault(warning) });
}

/** If the flow is too far behind, this counts the operations as refused. */
export function refusesMore(count: number): boolean {
  if (waiting.size < MAX_WAITING) return false;
  tell({ kind: 'overloaded', count });
  return true;
}

/** Resolves with nothing if the time is up. */
export function ask(question: Question, timeoutMs?: number): Promise<CallAnswer | undefined> {
  const id = ++lastId;
  return new Promise((resolve) => {
    const timer = timeoutMs === undefined ? undefined : setTimeout(takeAnswer, timeoutMs, id);
    waiting.set(id, (answer) => {
      clearTimeout(timer);
      resolve(answer);
    });
    tell({ ...question, id });
  });
}

export function takeAnswer(id: number, answer?: CallAnswer): void {
  waiting.get(id)?.(answer);
  waiting.delete(id);
}
