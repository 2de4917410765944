/** Reads one stretch of a tag's history to its end, whatever the server makes of continuation points. */
import { quote } from '../../core/errors';
import { isBad, mayPass, remedyFor, StatusError } from '../status';
import type { Continuation, HistoryPage, HistoryQuery, HistoryRow } from './protocol';
import { MAX_SEEN, rowKey, Seen } from './seen';

/** A server may give empty pages while it searches (Part 11, 6.5.3.2), but not for ever. */
export const MAX_PAGES_WITHOUT_PROGRESS = 20;
/** A last page of this size may have been cut off by a server that has a cap and no continuation points. */
const SMALLEST_CAP = 50;
const LOST_ITS_PLACE = ['BadContinuationPointInvalid', 'BadNoContinuationPoints'];
const TOO_LARGE = ['BadResponseTooLarge', 'BadEncodingLimitsExceeded'];
const NO_DATA = ['BadNoData', 'BadNoDataAvailable'];
export const NO_HISTORY = ['BadHistoryOperationUnsupported', 'BadHistoryOperationInvalid', 'BadNotReadable'];

export interface PageSource {
  /** `isRetry` is true after a page was refused for a reason that needs a moment to pass. */
  fetch(query: HistoryQuery, continuation: Continuation | undefined, isRetry: boolean): Promise<HistoryPage>;
  /** Never rejects. */
  release(query: HistoryQuery, continuation: Continuation): Promise<void>;
}

/**
 * Gives the rows that `given` has not had, and adds them to it. Wherever the server's place is in doubt, the read starts
 * again at the latest time, and counting tells which rows of that time are new.
 */
export async function* readSlice(
  source: PageSource,
  slice: HistoryQuery,
  given: Seen,
  isWanted: (row: HistoryRow) => boolean,
): AsyncGenerator<HistoryRow[]> {
  const isRaw = slice.aggregate === 'Raw';
  // An interval's result changes while its values come in, and it is still the same interval.
  const keyOf = isRaw ? rowKey : ({ time }: HistoryRow): string => String(time);
  let query = slice;
  let continuation: Continuation | undefined;
  /** The rows since the read last started. */
  let pass = new Seen();
  let latest = slice.from;
  let newAtLatest = 0;
  let wasFull = false;
  let idlePages = 0;
  let refusal: string | undefined;

  async function startAgain(changes: Partial<HistoryQuery> = {}): Promise<void> {
    if (continuation) await source.release(query, continuation);
    continuation = undefined;
    query = { ...query, from: Math.max(latest, query.from), ...changes };
    pass = new Seen();
  }

  try {
    while (query.from < query.to) {
      if (idlePages++ > MAX_PAGES_WITHOUT_PROGRESS) throw stalled(slice, latest, refusal);
      const isFollowUp = continuation !== undefined;
      const page = await source.fetch(query, continuation, refusal === 'BadNoContinuationPoints');
      const { statusCode, rows } = page;
      refusal = isBad(statusCode) ? statusCode : undefined;
      if (NO_DATA.includes(statusCode)) return;
      if (refusal) {
        const canShrink = TOO_LARGE.includes(refusal) && isRaw && query.pageSize > 1;
        if (!canShrink && !LOST_ITS_PLACE.includes(refusal)) throw refused(slice, refusal);
        await startAgain(canShrink ? { pageSize: Math.floor(query.pageSize / 2) } : {});
        continue;
      }
      continuation = page.continuation;
      if (rows.some(({ time }) => Number.isNaN(time))) throw untimed(slice);

      // Where a point is only a time, the page repeats the rows of that time. Or this row is the twin of the last.
      if (isFollowUp && rows[0] && pass.count(keyOf(rows[0])) > 0) {
        // Starting again tells which it is, if the rows of that time then fit into one page.
        if (latest > query.from || wasFull) {
          await startAgain(latest > query.from ? {} : { pageSize: 2 * query.pageSize });
          continue;
        }
        pass = new Seen();
      }
      wasFull = rows.length === query.pageSize;
      const news: HistoryRow[] = [];
      for (const row of rows) {
        const key = keyOf(row);
        const isNew = pass.add(key) > given.count(key) && row.time > given.forgottenUpTo && isWanted(row);
        if (row.time > latest) [latest, newAtLatest, idlePages] = [row.time, 0, 0];
        if (!isNew) continue;
        given.add(key);
        news.push(row);
        idlePages = 0;
        // More could not be told from repeats.
        if (row.time === latest && ++newAtLatest > MAX_SEEN) throw stalled(slice, latest, undefined);
      }
      if (news.length > 0) yield news;

      if (continuation) continue;
      if (rows.length < Math.min(SMALLEST_CAP, query.pageSize) && statusCode !== 'GoodMoreData') return;
      if (latest < query.from) return;
      if (!isRaw) await startAgain({ from: latest + slice.resampleMs });
      else if (latest > query.from) await startAgain();
      // The whole page has one time, so only a larger one gets any further.
      else if (!isFollowUp && wasFull) await startAgain({ pageSize: 2 * query.pageSize });
      else if (statusCode === 'GoodMoreData') throw stalled(slice, latest, undefined);
      else await startAgain({ from: latest + 1 });
    }
  } finally {
    if (continuation) await source.release(query, continuation);
  }
}

function refused({ nodeId }: HistoryQuery, statusCode: string): StatusError {
  const remedy = NO_HISTORY.includes(statusCode) ? 'Have the server keep a history of it.' : remedyFor(statusCode);
  const message = `Cannot read the history of ${quote(nodeId)}: ${statusCode}. ${remedy}`;
  return new StatusError('OPCUA_HISTORY_FAILED', statusCode, message, { transient: mayPass(statusCode) });
}

function stalled({ nodeId }: HistoryQuery, time: number, refusal: string | undefined): StatusError {
  const cause = `The server makes no progress in the history of ${quote(nodeId)} at ${new Date(time).toISOString()}`;
  const remedy = refusal ? 'Run fewer history reads at once.' : 'Try shorter slices, or start after that time.';
  return new StatusError('OPCUA_HISTORY_STALLED', refusal ?? 'BadUnknownResponse', `${cause}. ${remedy}`, {
    transient: refusal !== undefined,
  });
}

function untimed({ nodeId }: HistoryQuery): StatusError {
  const message = `The history of ${quote(nodeId)} has values without a time. Report it to the maker of the server.`;
  return new StatusError('OPCUA_HISTORY_FAILED', 'BadInvalidTimestamp', message);
}
