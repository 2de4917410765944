/** What backfill knows of each tag. */
import { Fifo } from '../../core/fifo';
import { isRecord } from '../../core/records';
import { valueKey } from '../history/seen';
import type { Sample } from '../sample';

/** `possible` after a lost link, through which the server may have kept everything. */
export type Gap = 'none' | 'possible' | 'certain';

/** A tag's last sample. The value tells it from others of the same time. */
export interface Mark {
  time: string;
  value: string;
}

export interface Held {
  sample: Sample;
  /** What lies before it. */
  gap: Gap;
  /** When it came, on `performance.now`. */
  at: number;
}

export function isMark(saved: unknown): saved is Mark {
  return (
    isRecord(saved) &&
    typeof saved.value === 'string' &&
    typeof saved.time === 'string' &&
    !Number.isNaN(Date.parse(saved.time))
  );
}

/** The time by which a server's history would list it. */
export function historyTime({ sourceTimestamp, serverTimestamp }: Sample): string | null {
  return sourceTimestamp ?? serverTimestamp;
}

/** A scan reads past what the subscription has yet to bring, so it has no place in the order. */
export function isInHistory(sample: Sample): boolean {
  return historyTime(sample) !== null && sample.trigger !== 'scan';
}

export class Track {
  /** What lies before its next sample. */
  gap: Gap;
  /** Live samples that wait for the history before them. Undefined while they pass straight through. */
  held: Fifo<Held> | undefined;
  /** The link was lost while samples were held, and nothing has come since. */
  stale: Sample | undefined;
  /** That of the first held sample, and the address by which its history is read, once that is looked up. */
  nodeId = '';
  address = '';
  lacksHistory = false;
  wasReported = false;
  time: string | undefined;
  /** A plain value is made into its key only when that is needed, which spares the hot path. */
  private plain: unknown;
  private key: string | undefined;

  constructor(
    readonly id: string,
    readonly name: string,
    saved: Mark | undefined,
  ) {
    this.time = saved?.time;
    this.key = saved?.value;
    this.gap = saved ? 'certain' : 'none';
  }

  get mark(): Mark | undefined {
    return this.time === undefined ? undefined : { time: this.time, value: (this.key ??= valueKey(this.plain)) };
  }

  advance(time: string, value: unknown): void {
    this.time = time;
    this.plain = value;
    // The flow may change an array or a structure once it has it.
    this.key = typeof value === 'object' && value !== null ? valueKey(value) : undefined;
  }

  /** False for the tag's first sample, for its last one again, and after the server's clock was put back. */
  isBehind(sample: Sample): boolean {
    const { mark } = this;
    const time = historyTime(sample);
    if (!mark || time === null) return false;
    return time > mark.time || (time === mark.time && valueKey(sample.value) !== mark.value);
  }

  noteGap(gap: Exclude<Gap, 'none'>): void {
    if (this.gap !== 'certain') this.gap = gap;
  }

  hold(held: Held): void {
    if (!this.held) [this.nodeId, this.address] = [held.sample.nodeId, ''];
    (this.held ??= new Fifo()).push(held);
  }
}
