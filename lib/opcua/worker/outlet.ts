/** The way to the flow's thread. */
import { parentPort } from 'node:worker_threads';
import { Watched } from '../../core/watched';
import type { FromWorker } from '../protocol';

/** Beyond this many events that the flow has not taken, no more values are fetched, and the server queues them. */
export const MAX_UNTAKEN_EVENTS = 16;

export const isFlowBehind = new Watched(false);
let untaken = 0;

export function reply(message: FromWorker, transfer?: ArrayBuffer[]): void {
  parentPort?.postMessage(message, transfer);
  if (message.kind === 'event' && ++untaken === MAX_UNTAKEN_EVENTS) isFlowBehind.set(true);
}

export function markTaken(count: number): void {
  untaken -= count;
  if (untaken < MAX_UNTAKEN_EVENTS && isFlowBehind.current) isFlowBehind.set(false);
}
