/**
 * A message that was on the wire when the link or the process died may be stored already. JetStream recognises its id
 * only within the stream's duplicate window, and an outage can last longer, so the stream itself is asked.
 */
import { getMessage, type StoredMessage, streamsOn } from '../link/jetstream-api';
import type { Session } from '../link/session';
import { headerValue, ID_HEADER } from '../message';
import { WINDOW } from '../publish/window';
import type { Entry } from './entry';

const AT_ONCE = 32;
/** Other publishers' messages may lie between ours. */
const MAX_STEPS_BACK = 4 * WINDOW.messages;

/** The entries that came before one which a stream holds, by subject and id. */
interface Suspects {
  newestSequence: number;
  entries: Map<string, Entry>;
}

/** The entries whose id the stream is seen to hold, on their subject. When in doubt an entry is left out, and so sent. */
export async function findStored(session: Session, entries: readonly Entry[]): Promise<Entry[]> {
  const bySubject = new Map<string, Entry[]>();
  for (const entry of entries) {
    const { subject, id } = entry.message;
    if (entry.jetstream && id !== undefined && !bySubject.get(subject)?.push(entry)) bySubject.set(subject, [entry]);
  }

  const stored: Entry[] = [];
  const byStream = new Map<string, Suspects>();
  async function askForLast([subject, queued]: [string, Entry[]]): Promise<void> {
    const [stream] = await streamsOn(session, subject);
    if (stream === undefined) return;
    const last = await getMessage(session, stream, { last_by_subj: subject });
    const lastId = last && headerValue(last.headers, ID_HEADER);
    const index = queued.findIndex(({ message }) => message.id === lastId);
    if (!last || index === -1) return;
    const suspects = byStream.get(stream) ?? { newestSequence: 0, entries: new Map<string, Entry>() };
    byStream.set(stream, suspects);
    suspects.newestSequence = Math.max(suspects.newestSequence, last.sequence);
    for (const earlier of queued.slice(0, index)) suspects.entries.set(`${subject} ${earlier.message.id}`, earlier);
    stored.push(...queued.slice(index, index + 1));
  }

  try {
    const subjects = [...bySubject];
    while (subjects.length > 0) await Promise.all(subjects.splice(0, AT_ONCE).map(askForLast));
    for (const [stream, suspects] of byStream) stored.push(...(await walkBack(session, stream, suspects)));
  } catch {
    // This user may lack the right to read the stream. The duplicate window is then the only guard.
  }
  return stored;
}

async function walkBack(session: Session, stream: string, { newestSequence, entries }: Suspects): Promise<Entry[]> {
  const found: Entry[] = [];
  const end = Math.max(newestSequence - MAX_STEPS_BACK, 0);
  for (let top = newestSequence; entries.size > 0 && top > end; top -= AT_ONCE) {
    const read = (_: unknown, back: number): Promise<StoredMessage | undefined> =>
      getMessage(session, stream, { seq: top - back });
    for (const message of await Promise.all(Array.from({ length: Math.min(AT_ONCE, top) }, read))) {
      const key = message ? `${message.subject} ${headerValue(message.headers, ID_HEADER)}` : '';
      const entry = entries.get(key);
      if (entry) found.push(entry);
      entries.delete(key);
    }
  }
  return found;
}
