/** The outbox's on-disk format. `docs/delivery.md` describes it, and a change needs a new version. */
import type { FailedNode } from '../../delivery/receipt';
import type { Outgoing } from '../message';

export const FORMAT_VERSION = 1;
export const META_KEY = 'meta';
export const ENTRY_KEYS = { gt: 'entry:', lt: 'entry;' };

export interface Meta {
  version: number;
  /** The number of the newest entry ever written. */
  last: number;
  depth: number;
  bytes: number;
}

export interface Queued {
  message: Outgoing;
  jetstream: boolean;
  queuedAt: number;
  maxAgeMs?: number;
  node?: FailedNode;
}

export interface Entry extends Queued {
  number: number;
  size: number;
  /** Its bytes are no entry, and `message.data` holds them all. */
  isDamaged?: boolean;
}

type Head = Omit<Queued, 'message'> & Partial<Omit<Outgoing, 'data'>>;

export function entryKey(number: number): string {
  return ENTRY_KEYS.gt + String(number).padStart(16, '0');
}

/** One line of JSON, then the payload's bytes. */
export function encodeEntry({ message, jetstream, queuedAt, maxAgeMs, node }: Queued): Buffer {
  const { subject, id, headers, replyTo, data } = message;
  const head: Head = { subject, id, jetstream, queuedAt, node, replyTo };
  if (headers !== '') head.headers = headers;
  if (maxAgeMs) head.maxAgeMs = maxAgeMs;
  const line = `${JSON.stringify(head)}\n`;
  const lineSize = Buffer.byteLength(line);
  const bytes = Buffer.allocUnsafe(lineSize + data.length);
  bytes.write(line);
  data.copy(bytes, lineSize);
  return bytes;
}

export function decodeEntry([key, bytes]: [string, Buffer]): Entry {
  const number = Number(key.slice(ENTRY_KEYS.gt.length));
  const size = bytes.length;
  const lineEnd = bytes.indexOf(0x0a);
  const head = parseHead(bytes.toString('utf8', 0, lineEnd));
  if (typeof head?.subject !== 'string') {
    const message = { subject: '', data: bytes, headers: '', id: undefined };
    return { number, size, message, jetstream: false, queuedAt: Date.now(), isDamaged: true };
  }
  const { subject, id, headers = '', replyTo, jetstream, queuedAt, maxAgeMs, node } = head;
  const message = { subject, data: bytes.subarray(lineEnd + 1), headers, id, replyTo };
  return { number, size, message, jetstream, queuedAt, maxAgeMs, node };
}

function parseHead(line: string): Head | undefined {
  try {
    return JSON.parse(line) as Head;
  } catch {
    return undefined;
  }
}
