/** Sends one page of the outbox, and sorts its entries by what became of them. */
import { PlantbusError } from '../../core/errors';
import { isOutage, streamUnavailable } from '../errors';
import type { Session } from '../link/session';
import type { PublishWindow } from '../publish/window';
import type { Streams } from '../streams';
import type { Entry } from './entry';

const TIMEOUT_MS = 5000;
/** A large entry gets the time that it needs on a link of about 100 kbit/s. */
export const BYTES_PER_MS = 12;
const MAX_SILENT_SUBJECTS = 1000;

export interface Refusal {
  entry: Entry;
  error: PlantbusError;
}

export interface PageResult {
  sent: Entry[];
  /** What can never be stored as things are. */
  refused: Refusal[];
  /** Why the other entries must be tried again. */
  outage?: PlantbusError;
}

export class PageSender {
  /** With a plain subscriber and no stream, a subject shows only as a timeout. These are asked about before sending. */
  private readonly silentSubjects = new Set<string>();

  constructor(private readonly streams: Streams) {}

  async send(window: PublishWindow, page: readonly Entry[]): Promise<PageResult> {
    const errors = await this.findUnsendable(window.session, page);
    const failures = await publishAll(window, errors.size === 0 ? page : page.filter((entry) => !errors.has(entry)));
    await Promise.all(failures.map(async (each) => errors.set(each.entry, await this.explain(window.session, each))));

    const result: PageResult = { sent: [], refused: [] };
    for (const entry of page) {
      const error = errors.get(entry);
      if (!error) result.sent.push(entry);
      // Without an inbox no ack arrives, whatever the entry.
      else if (isOutage(error) || error.code === 'NATS_INBOX_FORBIDDEN') result.outage ??= error;
      else result.refused.push({ entry, error });
    }
    return result;
  }

  private async findUnsendable(session: Session, page: readonly Entry[]): Promise<Map<Entry, PlantbusError>> {
    const errors = new Map<Entry, PlantbusError>();
    const now = Date.now();
    const askAbout = async (entry: Entry): Promise<void> => {
      const cause = await this.streams.diagnose(session, entry.message.subject);
      if (cause) errors.set(entry, cause);
      else this.silentSubjects.delete(entry.message.subject);
    };
    const questions: Promise<void>[] = [];
    for (const entry of page) {
      const error = unfit(entry, now);
      if (error) errors.set(entry, error);
      else if (entry.jetstream && this.silentSubjects.has(entry.message.subject)) questions.push(askAbout(entry));
    }
    await Promise.all(questions);
    return errors;
  }

  private async explain(session: Session, { entry, error }: Refusal): Promise<PlantbusError> {
    const { subject } = entry.message;
    if (!entry.jetstream || !(error.timedOut || error.code === 'NATS_NO_RESPONDERS')) return error;
    const cause = await this.streams.diagnose(session, subject);
    if (error.timedOut && cause?.code === 'NATS_NO_STREAM') {
      if (this.silentSubjects.size >= MAX_SILENT_SUBJECTS) this.silentSubjects.clear();
      this.silentSubjects.add(subject);
    }
    return cause ?? (error.timedOut ? error : streamUnavailable(subject, 'it does not answer'));
  }
}

function unfit({ isDamaged, maxAgeMs, queuedAt }: Entry, now: number): PlantbusError | undefined {
  if (isDamaged) {
    return new PlantbusError('NATS_OUTBOX_DAMAGED', 'An entry of the outbox cannot be read. Check the disk.');
  }
  if (!maxAgeMs || now - queuedAt <= maxAgeMs) return undefined;
  return new PlantbusError(
    'NATS_MESSAGE_EXPIRED',
    `The message waited in the outbox for more than its maxAgeMs of ${maxAgeMs}. Replay it if it is still wanted.`,
  );
}

/** Gives the entries that failed. */
function publishAll(window: PublishWindow, entries: readonly Entry[]): Promise<Refusal[]> {
  const failures: Refusal[] = [];
  const deadline = performance.now() + TIMEOUT_MS + (entries[0]?.size ?? 0) / BYTES_PER_MS;
  let remaining = entries.length;
  return new Promise((resolve) => {
    const confirm = (): void => {
      if (--remaining === 0) resolve(failures);
    };
    if (remaining === 0) resolve(failures);
    for (const entry of entries) {
      const fail = (error: PlantbusError): void => {
        failures.push({ entry, error });
        confirm();
      };
      window.send({ message: entry.message, jetstream: entry.jetstream, deadline, confirm, fail });
    }
  });
}
