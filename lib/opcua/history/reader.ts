import { toPlantbusError } from '../../core/errors';
import { pause } from '../../core/time';
import { type RetryPolicy, withRetry } from '../../delivery/retry';
import type { OpcuaClient, OperationRequest, OperationResult } from '../client';
import { cancelled } from '../faults';
import { hasStatus, mayPass, statusError } from '../status';
import { ignore } from '../turns';
import { aggregateRows } from './aggregate';
import type { Continuation, HistoryPage, HistoryQuery, HistoryRow } from './protocol';
import { Seen } from './seen';
import { NO_HISTORY, type PageSource, readSlice } from './slice';

/** Of an aggregate, in one request. */
const MAX_INTERVALS = 10_000;
const BUSY_PAUSE_MS = 250;
const RELEASE_MS = 2000;
const NO_AGGREGATE = [
  ...NO_HISTORY,
  'BadAggregateConfigurationRejected',
  'BadAggregateListMismatch',
  'BadAggregateNotSupported',
  'BadNotImplemented',
  'BadNotSupported',
  'BadServiceUnsupported',
];

export interface ReaderSettings {
  maxIntervalMs: number;
  /** Raw slices are doubled while they hold less than a page, so that a tag which seldom changes costs few requests. */
  mayWiden?: boolean;
  readDelayMs: number;
  /** For each request. The connection's `browseTimeoutMs` if undefined. */
  timeoutMs: number | undefined;
  retry: RetryPolicy;
}

/** Reads a range of any length, slice by slice and page by page, and holds one page at a time. */
export class HistoryReader implements PageSource {
  constructor(
    private readonly client: OpcuaClient,
    private readonly settings: ReaderSettings,
    private readonly signal: AbortSignal,
    /** The server lacks the aggregate, which is then worked out here. */
    private readonly onFallback: (query: HistoryQuery) => void = ignore,
  ) {}

  sliceMs({ aggregate, resampleMs }: Pick<HistoryQuery, 'aggregate' | 'resampleMs'>): number {
    const { maxIntervalMs } = this.settings;
    if (aggregate === 'Raw') return Math.ceil(maxIntervalMs);
    return resampleMs * Math.min(Math.max(Math.floor(maxIntervalMs / resampleMs), 1), MAX_INTERVALS);
  }

  tags(items: OperationRequest<'historyTags'>): Promise<OperationResult<'historyTags'>> {
    const { signal } = this;
    return withRetry(this.settings.retry, signal, () =>
      this.client.request('historyTags', items, { timeoutMs: this.timeoutMs(), signal }),
    );
  }

  /** The rows from `from` up to but without `to`, oldest first, less those that `given` has had. */
  async *read(query: HistoryQuery, given = new Seen()): AsyncGenerator<HistoryRow[]> {
    const isRaw = query.aggregate === 'Raw';
    const isWanted = ({ time }: HistoryRow): boolean => time >= query.from && time < query.to;
    const shortestMs = this.sliceMs(query);
    let sliceMs = shortestMs;
    let isLocal = false;
    for (let from = query.from, next; from < query.to; from = next) {
      next = from + sliceMs;
      if (from > query.from && this.settings.readDelayMs > 0) await pause(this.settings.readDelayMs, this.signal);
      // Servers differ on whether the ends of a range belong to it, so raw slices overlap by a millisecond.
      const slice = { ...query, from, to: Math.min(next + Number(isRaw), query.to) };
      if (!isLocal) {
        let count = 0;
        try {
          for await (const rows of readSlice(
            this,
            slice,
            given,
            isRaw ? isWanted : (row) => isWanted(row) && row.time < slice.to,
          )) {
            count += rows.length;
            yield rows;
          }
          if (this.settings.mayWiden)
            sliceMs = count < query.pageSize ? 2 * sliceMs : Math.max(sliceMs / 2, shortestMs);
          continue;
        } catch (error) {
          if (isRaw || count > 0 || !hasStatus(error, ...NO_AGGREGATE)) throw error;
        }
      }
      const rows = await aggregateRows(slice, this.read({ ...slice, aggregate: 'Raw' }));
      if (!isLocal) this.onFallback(query);
      isLocal = true;
      yield rows;
    }
  }

  async fetch(query: HistoryQuery, continuation: Continuation | undefined, isRetry: boolean): Promise<HistoryPage> {
    if (isRetry) await pause(BUSY_PAUSE_MS, this.signal);
    let tries = 0;
    return withRetry(this.settings.retry, this.signal, async () => {
      if (this.signal.aborted) throw cancelled();
      // The server may have moved on with the answer that was lost, and the same point would then skip a page.
      if (continuation && tries++ > 0) return { statusCode: 'BadContinuationPointInvalid', rows: [] };
      // A request under way is waited for, since its answer may hold a point to release.
      const signal = this.client.state.current.kind === 'connected' ? undefined : this.signal;
      const page = await this.client.request(
        'historyPage',
        { ...query, continuation },
        { timeoutMs: this.timeoutMs(), signal },
      );
      if (mayPass(page.statusCode))
        throw statusError('OPCUA_HISTORY_FAILED', 'The server cannot give its history now', page.statusCode);
      return page;
    }).catch((error: unknown) => Promise.reject(this.signal.aborted ? cancelled() : toPlantbusError(error)));
  }

  async release(query: HistoryQuery, continuation: Continuation): Promise<void> {
    if (this.client.state.current.kind !== 'connected') return;
    await this.client.request('releaseHistory', { ...query, continuation }, { timeoutMs: RELEASE_MS }).catch(ignore);
  }

  private timeoutMs(): number {
    const { options, state } = this.client;
    return (
      this.settings.timeoutMs ?? (state.current.kind === 'connected' ? options.browseTimeoutMs : options.timeoutMs)
    );
  }
}
