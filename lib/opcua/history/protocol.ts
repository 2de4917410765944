/** What the history reader asks of the worker, and what comes back. Times are epoch milliseconds. */
import type { Fault } from '../faults';
import type { Reading, TagIdentity } from '../sample';

export const AGGREGATES = ['Raw', 'Average', 'Minimum', 'Maximum', 'Count'] as const;
export type Aggregate = (typeof AGGREGATES)[number];

export interface HistoryQuery {
  nodeId: string;
  from: number;
  to: number;
  aggregate: Aggregate;
  resampleMs: number;
  pageSize: number;
}

export interface Continuation {
  bytes: Uint8Array;
  /** On another session the same bytes could name another read. */
  session: string;
}

export interface HistoryRow extends Reading {
  /** The source's time, else the server's. */
  time: number;
}

export interface HistoryPage {
  statusCode: string;
  rows: HistoryRow[];
  continuation?: Continuation;
}

export interface HistoryTag {
  /** Undefined, with a `fault`, if the address cannot be resolved. */
  identity?: TagIdentity;
  /** The URI form, which stays right if a restart of the server renumbers its namespaces. */
  address?: string;
  fault?: Fault;
  /** False only if the server says so. */
  mayHaveHistory: boolean;
}
