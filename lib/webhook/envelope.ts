import { ExactNumber } from '../core/json';
import { isRecord } from '../core/records';
import { invalidPayload } from './refusal';

export const SCHEMA_VERSION = 1;
export const MAX_EVENT_LENGTH = 256;

/** `msg.payload` of `webhook-in`. */
export interface Envelope {
  schema_version: typeof SCHEMA_VERSION;
  event: string;
  data: unknown;
  timestamp: string;
  request_id: string;
  encoding?: 'base64';
}

const DATE_TIME =
  /^(\d{4})-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])[Tt ]((?:[01]\d|2[0-3]):[0-5]\d)(:(?:[0-5]\d|60)(?:[.,]\d{1,12})?)?(?:[Zz]|([+-](?:[01]\d|2[0-3])):?([0-5]\d)?)$/;
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** The `hmac` scheme's sender supplies event, data and time itself. */
export function envelopeFromBody(body: unknown, requestId: string): Envelope {
  if (!isRecord(body)) throw invalidPayload('The body is not a JSON object. Send {"event", "data", "timestamp"}.');
  const { event, data } = body;
  if (typeof event !== 'string' || event.trim() === '') throw wrongField('event', event, 'text that is not empty');
  if (!isRecord(data) || data instanceof ExactNumber) throw wrongField('data', data, 'an object');
  const timestamp = typeof body.timestamp === 'string' ? toRfc3339(body.timestamp) : undefined;
  if (timestamp === undefined) {
    throw wrongField('timestamp', body.timestamp, 'a date and time with a zone, such as 2026-03-01T08:00:00Z');
  }
  return createEnvelope(event, data, timestamp, requestId);
}

export function createEnvelope(event: string, data: unknown, timestamp: string, requestId: string): Envelope {
  if (event.length > MAX_EVENT_LENGTH) throw wrongField('event', event, `at most ${MAX_EVENT_LENGTH} characters`);
  return { schema_version: SCHEMA_VERSION, event, data, timestamp, request_id: requestId };
}

function wrongField(name: string, value: unknown, expected: string): Error {
  return invalidPayload(`The field "${name}" is ${value === undefined ? 'missing' : 'not valid'}. Send ${expected}.`);
}

/** Takes the ISO 8601 spellings that languages print, and keeps the sender's zone and every digit. */
function toRfc3339(text: string): string | undefined {
  const match = DATE_TIME.exec(text);
  if (!match) return undefined;
  const [, year, month, day, time, seconds = ':00', zoneHours, zoneMinutes = '00'] = match;
  if (Number(day) > daysIn(Number(year), Number(month))) return undefined;
  const zone = zoneHours === undefined ? 'Z' : `${zoneHours}:${zoneMinutes}`;
  return `${year}-${month}-${day}T${time}${seconds.replace(',', '.')}${zone}`;
}

function daysIn(year: number, month: number): number {
  const isLeapYear = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return month === 2 && isLeapYear ? 29 : (DAYS_IN_MONTH[month - 1] ?? 0);
}
