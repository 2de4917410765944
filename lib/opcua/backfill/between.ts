import type { HistoryRow } from '../history/protocol';
import { valueKey } from '../history/seen';
import type { Mark } from './track';

/**
 * The rows after one sample and before another. Rows of the same time as either are placed by their value. Where that
 * value comes more than once, the choice is the one that may repeat a row, and never the one that may lose it.
 */
export async function* rowsBetween(
  pages: AsyncIterable<HistoryRow[]>,
  after: Mark,
  before: Mark,
): AsyncGenerator<HistoryRow[]> {
  const [start, end] = [Date.parse(after.time), Date.parse(before.time)];
  let hasStarted = false;
  const atEnd: HistoryRow[] = [];
  for await (const rows of pages) {
    const inside = rows.filter((row) => {
      if (row.time === start && !hasStarted) {
        hasStarted = valueKey(row.value) === after.value;
        return false;
      }
      if (row.time === end) atEnd.push(row);
      return row.time !== end;
    });
    if (inside.length > 0) yield inside;
  }
  const count = atEnd.findLastIndex(({ value }) => valueKey(value) === before.value);
  if (count > 0) yield atEnd.slice(0, count);
}
