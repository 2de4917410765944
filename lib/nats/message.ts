/** Messages as plain data, and their bytes. */
import { messageOf, PlantbusError, quote } from '../core/errors';
import { isNestedDeeperThan, parseJson, stringifyJson } from '../core/json';
import { setOwn } from '../core/records';
import { isHeaderName } from '../template/json-shape';
import type { HeaderLine } from '../template/render';
import { bytesOf, valueText } from '../template/values';

export const ID_HEADER = 'Nats-Msg-Id';

export interface Outgoing {
  subject: string;
  data: Buffer;
  /** Lines made by `headerLine`, or empty. */
  headers: string;
  /** Sent as `Nats-Msg-Id`, by which JetStream stores a repeated message once. */
  id: string | undefined;
  replyTo?: string;
}

export interface Incoming {
  subject: string;
  data: Buffer;
  headers: readonly HeaderLine[];
  replyTo: string;
  /** Set on the server's own notices, such as 503 for "no responders". */
  status?: { code: number; text: string };
}

/** A header that is repeated has a list of values. */
export type HeaderRecord = Record<string, string | string[]>;
export type PayloadFormat = 'auto' | 'json' | 'text' | 'buffer';

export const NO_BYTES: Buffer = Buffer.alloc(0);

const strictUtf8 = new TextDecoder('utf-8', { fatal: true });
/** Node-RED clones a message at each fork of the wires. A stack overflow there, in a timer, ends the process. */
const MAX_DEPTH = 500;
const MAY_BE_JSON = /^\s*(?:[[{"\d-]|true|false|null)/;

export function headerLine(name: string, value: string): string {
  if (isHeaderName(name) && !/[\r\n]/.test(value)) return `${name}: ${value}\r\n`;
  const cause = isHeaderName(name) ? 'has a line break in its value' : 'has a name that NATS does not allow';
  throw new PlantbusError(
    'NATS_HEADER_INVALID',
    `The header ${quote(name)} ${cause}. Use ASCII names without spaces or colons, and values on one line.`,
  );
}

export function headerBlock({ headers, id }: Outgoing): string {
  if (id !== undefined) return `NATS/1.0\r\n${ID_HEADER}: ${id}\r\n${headers}\r\n`;
  return headers === '' ? '' : `NATS/1.0\r\n${headers}\r\n`;
}

/** What counts against the server's `max_payload`. */
export function sizeOf(message: Outgoing): number {
  return message.data.length + Buffer.byteLength(headerBlock(message));
}

/** Reads a header block, or bare header lines. It takes whatever names another client has sent. */
export function parseHeaders(block: string): Pick<Incoming, 'headers' | 'status'> {
  const headers: HeaderLine[] = [];
  const lines = block.split('\r\n');
  const firstLine = lines[0]?.startsWith('NATS/1.0') ? lines.shift() : undefined;
  for (const line of lines) {
    const colon = line.indexOf(':');
    if (colon > 0) headers.push([line.slice(0, colon), line.slice(colon + 1).trim()]);
  }
  const [, code, text = ''] = /^\S+ (\d{3}) ?(.*)/.exec(firstLine ?? '') ?? [];
  return { headers, status: code === undefined ? undefined : { code: Number(code), text } };
}

export function headerValue(headers: readonly HeaderLine[], name: string): string | undefined {
  return headers.find((line) => line[0] === name)?.[1];
}

export function headerRecord(headers: readonly HeaderLine[]): HeaderRecord {
  const record: HeaderRecord = {};
  for (const [name, value] of headers) {
    const earlier = Object.hasOwn(record, name) ? record[name] : undefined;
    if (Array.isArray(earlier)) earlier.push(value);
    else setOwn(record, name, earlier === undefined ? value : [earlier, value]);
  }
  return record;
}

export function headerLines(record: Record<string, unknown>): HeaderLine[] {
  return Object.entries(record).flatMap(([name, values]) =>
    [values]
      .flat()
      .flatMap((value): HeaderLine[] => (value === undefined || value === null ? [] : [[name, valueText(value)]])),
  );
}

/** Text and bytes go as they are, and everything else as JSON. */
export function encodePayload(payload: unknown): Buffer {
  if (typeof payload === 'string' || typeof payload === 'number') return Buffer.from(String(payload));
  try {
    return bytesOf(payload) ?? Buffer.from(stringifyJson(payload) ?? '');
  } catch (error) {
    const reason = messageOf(error).split('\n', 1)[0];
    throw new PlantbusError(
      'NATS_PAYLOAD_INVALID',
      `The payload cannot be written as JSON (${reason}). Send plain data.`,
    );
  }
}

export function decodePayload(data: Buffer, format: PayloadFormat): unknown {
  // A copy, since the bytes are a view that would keep a whole chunk of the socket alive.
  if (format === 'buffer') return Buffer.from(data);
  if (format === 'text') return data.toString();
  let text: string | undefined;
  try {
    text = strictUtf8.decode(data);
    if (format === 'auto' && !MAY_BE_JSON.test(text)) return text;
    if (isNestedDeeperThan(MAX_DEPTH, text)) throw new Error(`it is nested deeper than ${MAX_DEPTH} levels`);
    return parseJson(text);
  } catch (error) {
    if (format === 'auto') return text ?? Buffer.from(data);
    throw new PlantbusError(
      'NATS_PAYLOAD_NOT_JSON',
      `The message is not JSON (${messageOf(error)}). Correct its sender, or choose another format.`,
    );
  }
}
