/** Takes the samples of an OPC UA monitor as records. A tag may have any name, and still gets a topic of its own. */
import { PlantbusError } from '../core/errors';
import { isRecord } from '../core/records';
import { VALUE_TYPES } from '../template/values';
import type { UnsRecord } from './record';

const MAY_BE_ODD = /[+#~]|^\/|\/\/|\/$/;
/** A tilde is escaped only where it could be taken for an escape. */
const NOT_IN_LEVEL = /[+#]|~(?=2B|23|7E)|^~$/g;
const UTC_TIME = /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?Z$/;

export interface NamedSample extends Record<string, unknown> {
  name: string;
}

export function isSample(value: unknown): value is NamedSample {
  return isRecord(value) && typeof value.name === 'string' && value.name !== '';
}

/** `+` becomes `~2B`, `#` becomes `~23` and an empty level `~`. A percent sign would be escaped again in the subject. */
export function levelsOf(name: string): string {
  if (!MAY_BE_ODD.test(name)) return name;
  const escape = (character: string): string => `~${character.charCodeAt(0).toString(16).toUpperCase()}`;
  return name
    .split('/')
    .map((level) => level.replace(NOT_IN_LEVEL, escape) || '~')
    .join('/');
}

export function recordOf(
  { value = null, timestamp, statusCode }: NamedSample,
  source: string,
  now: () => string,
): UnsRecord {
  const time =
    typeof timestamp === 'string' && UTC_TIME.test(timestamp) ? timestamp : VALUE_TYPES.datetime.convert(timestamp);
  const record: UnsRecord = { value, timestamp: typeof time === 'string' ? time : now(), source };
  if (typeof statusCode === 'string') record.quality = statusCode;
  return record;
}

export function noSample(): PlantbusError {
  return new PlantbusError(
    'UNS_SAMPLE_INVALID',
    'msg.payload holds something that is no sample with a name and a value. Set the monitor\'s output to each, batch or window, or this node\'s "input" to value.',
  );
}
