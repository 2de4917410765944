/** What a monitor asks of the worker, and what comes back. */
import type { TagIdentity } from '../sample';

export type DeadbandType = 'none' | 'absolute' | 'percent';

export interface Sampling {
  samplingIntervalMs: number;
  queueSize: number;
  deadbandType: DeadbandType;
  deadband: number;
}

/** What an item leaves out comes from its monitor. */
export interface MonitorItem extends Partial<Sampling> {
  nodeId: string;
  name?: string;
}

export interface MonitorSettings extends Sampling {
  items: MonitorItem[];
  roots: string[];
  include: string[];
  exclude: string[];
  publishingIntervalMs: number;
  discardOldest: boolean;
  /** 0 for no scan. */
  scanIntervalMs: number;
}

export interface MonitorRequest extends MonitorSettings {
  /** What messages have asked for, oldest first. */
  changes: { item: MonitorItem; isWanted: boolean }[];
}

/**
 * The places of a change's numbers in `Changes.numbers`. A time is in epoch milliseconds, or NaN. `isRepeat` is 1 for a
 * change that has been sent before.
 */
export const COLUMN = { tag: 0, status: 1, dataType: 2, sourceTime: 3, serverTime: 4, isRepeat: 5 } as const;
export const COLUMNS = 6;

/** One publish response. The numbers cross the thread without a copy. */
export interface Changes {
  kind: 'changes';
  trigger: 'change' | 'scan';
  numbers: Float64Array<ArrayBuffer>;
  values: unknown[];
  /** The name of each status in `numbers` but 0, which is Good. */
  statusNames: Map<number, string>;
}

export interface Health {
  monitored: number;
  total: number;
  /** The slowest that the server granted. Undefined with nothing monitored. */
  granted?: { publishingIntervalMs: number; samplingIntervalMs: number };
  /** What keeps it from finding or subscribing its tags, beyond the faults of single ones. */
  problem?: string;
}

export type MonitorEvent =
  | Changes
  /** Comes before a tag's first change, and again if its NodeId changes. */
  | { kind: 'tags'; tags: (TagIdentity & { id: number })[] }
  | { kind: 'removed'; ids: number[] }
  /** Nothing was missed, so those that have had no change since the link was lost still have these values. */
  | { kind: 'resumed'; ids: number[]; values: unknown[] }
  | { kind: 'skipped' }
  | { kind: 'missed'; messages: number }
  | { kind: 'browsing'; found: number }
  | { kind: 'health'; health: Health };
