/** Tells a sample that comes again from one that only looks the same. */
import { createHash } from 'node:crypto';
import type { HistoryRow } from './protocol';

/** The latest samples of a tag that are remembered. */
export const MAX_SEEN = 10_000;
const MAX_PLAIN_LENGTH = 24;

/** Short text that is the same for equal values. Positions on disk hold it, so it must never change. */
export function valueKey(value: unknown): string {
  const json = JSON.stringify(value ?? null);
  return json.length <= MAX_PLAIN_LENGTH ? json : `#${createHash('sha256').update(json).digest('base64').slice(0, 22)}`;
}

export function rowKey({ time, statusCode, value }: HistoryRow): string {
  return `${time} ${statusCode} ${valueKey(value)}`;
}

export function timeOfKey(key: string): number {
  return Number.parseInt(key, 10);
}

/** How often each sample has come. Samples may share their time, and even their value, so a set would not do. */
export class Seen {
  /** Samples up to this time may have been forgotten. */
  forgottenUpTo = -Infinity;
  private counts: Map<string, number>;

  constructor(entries: [string, number][] = []) {
    this.counts = new Map(entries);
  }

  count(key: string): number {
    return this.counts.get(key) ?? 0;
  }

  /** Gives the new count. */
  add(key: string): number {
    const count = this.count(key) + 1;
    this.counts.set(key, count);
    // In one go, since taking single entries from the front of a Map is slow.
    if (this.counts.size >= 2 * MAX_SEEN) this.forgetOldest();
    return count;
  }

  since(time: number): [string, number][] {
    const entries: [string, number][] = [];
    for (const entry of this.counts) if (timeOfKey(entry[0]) >= time) entries.push(entry);
    return entries;
  }

  private forgetOldest(): void {
    const entries = [...this.counts];
    for (const [key] of entries.slice(0, -MAX_SEEN)) this.forgottenUpTo = Math.max(this.forgottenUpTo, timeOfKey(key));
    this.counts = new Map(entries.slice(-MAX_SEEN));
  }
}
