/** Works out an aggregate from raw values, for a server that has none. It follows Part 13, 5.4.3. */
import { quote } from '../../core/errors';
import { isGood, StatusError } from '../status';
import type { HistoryQuery, HistoryRow } from './protocol';

const NUMERIC = /^(S?Byte|U?Int(16|32|64)|Float|Double)$/;

interface Interval {
  good: number;
  notGood: number;
  sum: number;
  extreme?: { row: HistoryRow; size: number | bigint };
}

/** Gives one row for each interval of the query, stamped with its start. */
export async function aggregateRows(query: HistoryQuery, raw: AsyncIterable<HistoryRow[]>): Promise<HistoryRow[]> {
  const { from, to, resampleMs, aggregate } = query;
  const length = Math.ceil((to - from) / resampleMs);
  const intervals = Array.from({ length }, (): Interval => ({ good: 0, notGood: 0, sum: 0 }));
  for await (const rows of raw) {
    for (const row of rows) {
      const interval = intervals[Math.floor((row.time - from) / resampleMs)];
      if (!interval) continue;
      if (!isGood(row.statusCode) || row.value === null || row.value === 'NaN') {
        interval.notGood++;
        continue;
      }
      interval.good++;
      if (aggregate === 'Count') continue;
      const size = sizeOf(row, query);
      const { extreme } = interval;
      interval.sum += Number(size);
      if (!extreme || (aggregate === 'Minimum' ? size < extreme.size : size > extreme.size))
        interval.extreme = { row, size };
    }
  }
  return intervals.map((interval, index) => {
    const time = from + index * resampleMs;
    return { ...resultOf(interval, query), sourceTimestamp: new Date(time).toISOString(), serverTimestamp: null, time };
  });
}

function sizeOf({ value, dataType }: HistoryRow, { nodeId, aggregate }: HistoryQuery): number | bigint {
  if (!NUMERIC.test(dataType) || Array.isArray(value)) {
    const message = `${quote(nodeId)} does not hold single numbers, so it has no ${aggregate}. Use Raw or Count.`;
    throw new StatusError('OPCUA_HISTORY_FAILED', 'BadAggregateInvalidInputs', message);
  }
  return dataType.endsWith('Int64') ? BigInt(value as string) : Number(value);
}

function resultOf(
  { good, notGood, sum, extreme }: Interval,
  { aggregate }: HistoryQuery,
): Pick<HistoryRow, 'value' | 'dataType' | 'statusCode'> {
  const statusCode = notGood > 0 ? 'UncertainDataSubNormal' : 'Good';
  if (aggregate === 'Count') return { value: good, dataType: 'Int32', statusCode };
  if (!extreme) return { value: null, dataType: 'Null', statusCode: 'BadNoData' };
  if (aggregate !== 'Average') return { value: extreme.row.value, dataType: extreme.row.dataType, statusCode };
  const mean = sum / good;
  return { value: Number.isFinite(mean) ? mean : String(mean), dataType: 'Double', statusCode };
}
