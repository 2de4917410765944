import type { StreamInfo } from 'nats';
import { PlantbusError } from '../../core/errors';
import type { HeaderLine } from '../../template/render';
import { subjectsOverlap } from '../../template/subject-syntax';
import { API_TIMEOUT_MS, callApi, getMessage, type StoredMessage, unlessMissing } from '../link/jetstream-api';
import type { Session } from '../link/session';
import { decodePayload, headerValue } from '../message';
import { HEADER, partsSubject } from './letter';

const READS_AT_ONCE = 16;

export interface LetterItem {
  id: number;
  event: string;
  subject: string;
  /** These three are null on a message that another program put in the stream. */
  originalSubject: string | null;
  reason: string | null;
  code: string | null;
  timestamp: string;
  payload: unknown;
}

export interface LetterList {
  total: number;
  offset: number;
  limit: number;
  items: LetterItem[];
}

interface Census {
  total: number;
  /** Messages that are parts of a letter, and no letters themselves. */
  parts: number;
  first: number;
  last: number;
  deleted: number[];
}

/** Reads a dead-letter stream, which may be missing, and may hold messages that another program wrote. */
export class LetterReader {
  private readonly partsPattern: string;

  constructor(
    private readonly session: Session,
    private readonly stream: string,
    private readonly prefix: string,
  ) {
    this.partsPattern = partsSubject(prefix, '*');
  }

  async census({ withDeleted = false, timeoutMs = API_TIMEOUT_MS } = {}): Promise<Census> {
    const query = { subjects_filter: this.partsPattern, deleted_details: withDeleted };
    const info = await unlessMissing(callApi<StreamInfo>(this.session, `STREAM.INFO.${this.stream}`, query, timeoutMs));
    if (!info) return { total: 0, parts: 0, first: 1, last: 0, deleted: [] };
    const { messages, subjects = {}, first_seq: first, last_seq: last, deleted } = info.state;
    const parts = Object.values(subjects).reduce((sum, count) => sum + count, 0);
    return { total: messages - parts, parts, first: Math.max(first, 1), last, deleted: deleted ?? [] };
  }

  /** Works out the ids of the page from the gaps in the sequence, so it reads none of the letters before it. */
  async list(offset: number, limit: number): Promise<LetterList> {
    const { total, parts, first, last, deleted } = await this.census({ withDeleted: true });
    const gaps = new Set(deleted);
    if (parts > 0) for await (const { sequence } of this.walk(this.partsPattern)) gaps.add(sequence);
    let start = first + offset;
    for (const gap of [...gaps].sort((a, b) => a - b)) if (gap >= first && gap <= start) start++;
    const ids: number[] = [];
    for (let id = start; id <= last && ids.length < limit; id++) if (!gaps.has(id)) ids.push(id);

    const items: LetterItem[] = [];
    while (ids.length > 0) {
      const letters = await Promise.all(ids.splice(0, READS_AT_ONCE).map((id) => this.get(id)));
      for (const letter of letters) if (letter) items.push(await this.itemOf(letter));
    }
    return { total, offset, limit, items };
  }

  async get(id: number): Promise<StoredMessage | undefined> {
    const message = await getMessage(this.session, this.stream, { seq: id });
    return message && !this.isPart(message.subject) ? message : undefined;
  }

  /** Every letter that is there now, oldest first. */
  async *all(): AsyncGenerator<StoredMessage> {
    const { last } = await this.census();
    for await (const message of this.walk('>')) {
      if (message.sequence > last) return;
      if (!this.isPart(message.subject)) yield message;
    }
  }

  /** The subject that holds a large letter's body. A header cannot point outside the parts. */
  partsOf({ headers }: StoredMessage): string | undefined {
    const subject = headerValue(headers, HEADER.partsSubject);
    return subject && this.isPart(subject) && /\.[\w-]+$/.test(subject) ? subject : undefined;
  }

  async original(letter: StoredMessage): Promise<{ data: Buffer; headers: HeaderLine[] }> {
    const subject = this.partsOf(letter);
    if (subject === undefined) {
      return { data: letter.data, headers: parseLines(headerValue(letter.headers, HEADER.headers) ?? '') };
    }
    const parts = new Map<number, Buffer>();
    for await (const { headers, data } of this.walk(subject))
      parts.set(Number(headerValue(headers, HEADER.part)), data);
    if (parts.size !== Number(headerValue(letter.headers, HEADER.partCount))) {
      throw new PlantbusError(
        'NATS_LETTER_INCOMPLETE',
        `Parts of the dead letter ${letter.sequence} have expired or were deleted. Purge it.`,
      );
    }
    const content = Buffer.concat([...parts].sort(([a], [b]) => a - b).map(([, data]) => data));
    const headersSize = Number(headerValue(letter.headers, HEADER.headersSize));
    return { data: content.subarray(headersSize), headers: parseLines(content.toString('utf8', 0, headersSize)) };
  }

  async itemOf(letter: StoredMessage): Promise<LetterItem> {
    const { sequence: id, subject, timestamp, headers } = letter;
    const header = (name: string): string | null => headerValue(headers, name) ?? null;
    const original = await this.original(letter).catch((error: PlantbusError) => {
      if (error.code !== 'NATS_LETTER_INCOMPLETE') throw error;
    });
    const payload = original ? decodePayload(original.data, 'auto') : null;
    const token = subject.startsWith(`${this.prefix}.`) ? subject.slice(this.prefix.length + 1) : subject;
    const [originalSubject, reason, code] = [header(HEADER.subject), header(HEADER.reason), header(HEADER.code)];
    const event = header(HEADER.event) ?? originalSubject ?? token;
    return { id, event, subject, originalSubject, reason, code, timestamp, payload };
  }

  private isPart(subject: string): boolean {
    return subjectsOverlap(this.partsPattern, subject);
  }

  private async *walk(pattern: string): AsyncGenerator<StoredMessage> {
    for (let seq = 1; ;) {
      const message = await getMessage(this.session, this.stream, { seq, next_by_subj: pattern });
      if (!message) return;
      yield message;
      seq = message.sequence + 1;
    }
  }
}

function parseLines(json: string): HeaderLine[] {
  try {
    return (JSON.parse(json) as unknown[][]).map(([name, value]) => [String(name), String(value)]);
  } catch {
    return [];
  }
}
