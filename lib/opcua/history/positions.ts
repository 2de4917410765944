/** Where an incremental read has got to. */
import { isRecord } from '../../core/records';
import { canonicalAddress } from '../address';
import type { HistoryPlan } from './history-message';
import type { Seen } from './seen';

export interface Position {
  /** Where the last read ended. */
  end: number;
  /** `seen` is complete from here on, so no overlap reaches further back. */
  floor: number;
  seen: [key: string, count: number][];
}

export function isPosition(saved: unknown): saved is Position {
  const isEntry = (entry: unknown): boolean =>
    Array.isArray(entry) && typeof entry[0] === 'string' && typeof entry[1] === 'number';
  return (
    isRecord(saved) &&
    [saved.end, saved.floor].every(Number.isSafeInteger) &&
    Array.isArray(saved.seen) &&
    saved.seen.every(isEntry)
  );
}

export function positionKey(
  { nodeId, name }: HistoryPlan['items'][number],
  { aggregate, resampleMs }: HistoryPlan,
): string {
  return JSON.stringify([canonicalAddress(nodeId), name, aggregate, aggregate === 'Raw' ? 0 : resampleMs]);
}

/** `from` is where this read began. */
export function positionAt(end: number, from: number, overlapMs: number, given: Seen): Position {
  const floor = Math.max(end - overlapMs, from, given.forgottenUpTo + 1);
  return { end, floor, seen: given.since(floor) };
}
