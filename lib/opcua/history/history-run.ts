/** One input of `opcua-history`: the ranges of its tags, read one after the other. */
import { PlantbusError, quote, toPlantbusError } from '../../core/errors';
import { fromFault } from '../faults';
import type { Sample, TagIdentity } from '../sample';
import { StatusError } from '../status';
import { EARLIEST_MS, type HistoryPlan } from './history-message';
import { type Position, positionAt, positionKey } from './positions';
import type { HistoryQuery } from './protocol';
import type { HistoryReader } from './reader';
import { sampleOf } from './sample-of';
import { Seen } from './seen';

export const MAX_SLICES = 100_000;
/** The status of a tag that has not been read to its end. */
export const MORE_DATA = 'GoodMoreData';
const CLOCK_SLACK_MS = 60_000;

export interface RunSettings {
  pageSize: number;
  overlapMs: number;
}

export interface Step {
  samples: Sample[];
  /** To be kept once these samples have been sent. */
  reached?: [key: string, position: Position];
}

export interface TagResult {
  name: string;
  nodeId: string;
  statusCode: string;
  count: number;
  message?: string;
}

export class HistoryRun {
  readonly results: TagResult[] = [];
  /** Of single tags, which did not stop the others. */
  readonly faults: PlantbusError[] = [];

  constructor(
    private readonly reader: HistoryReader,
    private readonly plan: HistoryPlan,
    private readonly settings: RunSettings,
    /** Undefined unless it is incremental. */
    private readonly positions: ReadonlyMap<string, Position> | undefined,
  ) {}

  /** Rejects at a fault that may pass, and if no tag can be read. */
  async *steps(): AsyncGenerator<Step> {
    const { items } = this.plan;
    const { now, tags } = await this.reader.tags(items);
    for (const [index, { name, nodeId }] of items.entries()) {
      const resolved = tags[index]?.identity?.nodeId ?? nodeId;
      this.results.push({ name: name || nodeId, nodeId: resolved, statusCode: MORE_DATA, count: 0 });
    }
    for (const [index, item] of items.entries()) {
      const { identity, fault } = tags[index] ?? {};
      const result = this.results[index] as TagResult;
      try {
        if (fault) throw fromFault(fault);
        for await (const step of this.readTag(item, identity as TagIdentity, now)) {
          yield step;
          result.count += step.samples.length;
        }
        result.statusCode = 'Good';
      } catch (thrown) {
        const error = toPlantbusError(thrown);
        if (!(error instanceof StatusError) || error.transient) throw error;
        Object.assign(result, { statusCode: error.statusCode, message: error.message });
        if (this.faults.push(error) === items.length) throw this.faults[0] as PlantbusError;
      }
    }
  }

  private async *readTag(item: HistoryPlan['items'][number], identity: TagIdentity, now: number): AsyncGenerator<Step> {
    const { aggregate, resampleMs } = this.plan;
    const isRaw = aggregate === 'Raw';
    const key = positionKey(item, this.plan);
    const last = this.positions?.get(key);
    if (last && last.end > now + CLOCK_SLACK_MS) throw ahead(item.nodeId, last.end);
    const query: HistoryQuery = {
      nodeId: item.nodeId,
      aggregate,
      resampleMs,
      pageSize: this.settings.pageSize,
      ...this.rangeOf(last, now),
    };
    const { from, to } = query;
    if ((to - from) / this.reader.sliceMs(query) > MAX_SLICES) throw tooLong(query);

    const given = new Seen(last?.seen);
    const reached = (time: number): Step['reached'] => {
      const end = Math.max(time, last?.end ?? from);
      return (
        this.positions && [
          key,
          isRaw ? positionAt(end, from, this.settings.overlapMs, given) : { end, floor: end, seen: [] },
        ]
      );
    };
    for await (const rows of this.reader.read(query, given)) {
      const latest = rows.reduce((time, row) => Math.max(time, row.time), from);
      yield {
        samples: rows.map((row) => sampleOf(identity, row, 'history')),
        reached: reached(isRaw ? latest : latest + resampleMs),
      };
    }
    yield { samples: [], reached: reached(to) };
  }

  private rangeOf(last: Position | undefined, now: number): { from: number; to: number } {
    const { startTime, endTime, lookbackMs, aggregate, resampleMs } = this.plan;
    const { overlapMs } = this.settings;
    const to = endTime ?? now;
    const first = startTime ?? Math.max(to - lookbackMs, EARLIEST_MS);
    if (!this.positions) return { from: first, to };

    // A position in the future would skip all that is stored until then.
    if (aggregate === 'Raw')
      return { from: last ? Math.max(last.end - overlapMs, last.floor) : first, to: Math.min(to, now) };
    // An interval is given once, so it waits until it is whole and its late values are in.
    const from = last?.end ?? startTime ?? Math.floor(first / resampleMs) * resampleMs;
    const intervals = Math.floor((Math.min(to, now - overlapMs) - from) / resampleMs);
    return { from, to: from + intervals * resampleMs };
  }
}

function ahead(nodeId: string, end: number): StatusError {
  const cause = `The last read of ${quote(nodeId)} ended at ${new Date(end).toISOString()}, which is ahead of the server's clock`;
  return new StatusError('OPCUA_POSITION_AHEAD', 'BadInvalidTimestamp', `${cause}. Set the clock, or send msg.reset.`);
}

function tooLong({ from, to }: HistoryQuery): PlantbusError {
  const range = `${new Date(from).toISOString()} to ${new Date(to).toISOString()}`;
  const message = `The range from ${range} needs more than ${MAX_SLICES} requests. Shorten it, or raise maxIntervalMs.`;
  return new PlantbusError('OPCUA_HISTORY_TOO_LARGE', message, { tooLarge: true });
}
