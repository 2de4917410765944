import type { Session } from '../link/session';
import type { StreamInfo } from './covering-stream';
import { Cursor } from './cursor';

/** Reading this many more messages than are wanted costs less than looking further for the place to start. */
const SPARE_MESSAGES = 1000;

/** A cursor ahead of the newest `count` matching messages, and of few older ones. JetStream only reads forwards. */
export async function cursorBeforeNewest(
  session: Session,
  { config, state }: StreamInfo,
  filters: string[],
  count: number,
): Promise<Cursor> {
  const openAt = (sequence: number): Promise<Cursor> => Cursor.open(session, config.name, filters, { sequence });
  let [enough, tooLate] = [Math.max(state.first_seq, 1), state.last_seq + 1];
  let cursor = await openAt(enough);
  try {
    while (cursor.pending > count + SPARE_MESSAGES && tooLate - enough > 1) {
      const middle = Math.floor((enough + tooLate) / 2);
      const probe = await openAt(middle);
      const isEnough = probe.pending >= count;
      (isEnough ? cursor : probe).close();
      if (isEnough) [cursor, enough] = [probe, middle];
      else tooLate = middle;
    }
    return cursor;
  } catch (error) {
    cursor.close();
    throw error;
  }
}
