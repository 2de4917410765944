/** A record, and its bytes in the stream. */
import { messageOf, PlantbusError } from '../core/errors';
import { stringifyJson } from '../core/json';
import { isRecord } from '../core/records';
import { decodePayload, headerValue, type Incoming } from '../nats/message';
import type { ReadMessage } from '../nats/read/cursor';
import { VALUE_TYPES } from '../template/values';

export interface UnsRecord {
  value: unknown;
  /** ISO 8601. */
  timestamp: string;
  source: string;
  quality?: string;
}

/** `id` is its sequence in the stream. */
export interface StoredRecord extends UnsRecord {
  id: number;
  topic: string;
}

/** The server's MQTT port puts this on what its clients publish. */
const MQTT_HEADER = 'Nmqtt-Pub';

export function encodeRecord({ value, timestamp, source, quality }: UnsRecord): Buffer {
  const end = quality === undefined ? '}' : `,"quality":${JSON.stringify(quality)}}`;
  return Buffer.from(
    `{"schema_version":1,"value":${valueJson(value)},"timestamp":"${timestamp}","source":${JSON.stringify(source)}${end}`,
  );
}

function valueJson(value: unknown): string {
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : `"${value}"`;
  try {
    const json = stringifyJson(value);
    if (json === undefined) throw new Error(`it is a ${typeof value}`);
    return (json.includes('null') && stringifyJson(withFiniteNumbers(value))) || json;
  } catch (error) {
    const reason = messageOf(error).split('\n', 1)[0];
    throw new PlantbusError('UNS_VALUE_INVALID', `The "value" cannot be written as JSON (${reason}). Send plain data.`);
  }
}

/** JSON would write NaN and the infinities as null. As text they stay what they are, as in an OPC UA sample. */
function withFiniteNumbers(value: unknown): unknown {
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (Array.isArray(value)) return value.map(withFiniteNumbers);
  if (!isRecord(value) || typeof value.toJSON === 'function') return value;
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, withFiniteNumbers(member)]));
}

/** A body of any other shape is the value. Its time is then `storedAt`, and its source the protocol that it came by. */
export function decodeRecord({ data, headers }: Pick<Incoming, 'data' | 'headers'>, storedAt: () => string): UnsRecord {
  const body = decodePayload(data, 'auto');
  if (isRecord(body) && body.schema_version === 1 && 'value' in body) {
    const { timestamp, source, quality } = body;
    if (typeof timestamp === 'string' && typeof source === 'string' && !Number.isNaN(Date.parse(timestamp))) {
      const value = withBytes(body.value);
      return typeof quality === 'string' ? { value, timestamp, source, quality } : { value, timestamp, source };
    }
  }
  return {
    value: body,
    timestamp: storedAt(),
    source: headerValue(headers, MQTT_HEADER) === undefined ? 'nats' : 'mqtt',
  };
}

export function storedRecordOf(message: ReadMessage, topic: string): StoredRecord {
  const storedAt = (): string => new Date(Number(message.storedAtNs.slice(0, -6))).toISOString();
  return { id: message.sequence, topic, ...decodeRecord(message, storedAt) };
}

/** JSON has a Buffer as `{type: "Buffer", data}`. */
function withBytes(value: unknown): unknown {
  const isBytes = isRecord(value) && value.type === 'Buffer' && Object.keys(value).length === 2;
  return (isBytes && VALUE_TYPES.buffer.convert(value)) || value;
}
