/** The types of parameters, and how a value reads as text. */
import { ExactNumber, parseJson, stringifyJson } from '../core/json';
import { isRecord } from '../core/records';
import { toFlag, toNumber } from '../settings/scalars';
import type { ParameterType } from './parameter-fields';
import { subjectProblem } from './subject-syntax';

/** The value of a `subject` parameter: the only kind that may add levels. */
export class SubjectLevels {
  constructor(readonly subject: string) {}

  toJSON(): string {
    return this.subject;
  }
}

interface ValueType {
  expected: string;
  /** Undefined for a value that is not of this type. */
  convert(value: unknown): unknown;
}

const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d))?$/i;
/** A plus sign and leading zeros. JSON's parser refuses them, and only that one keeps the digits of a long number. */
const NOT_IN_JSON = /^(?:\+|(-))?0*(?=\d)/;

export const VALUE_TYPES: Record<ParameterType, ValueType> = {
  auto: { expected: 'a value', convert: (value) => value },
  string: { expected: 'text', convert: scalarText },
  number: { expected: 'a number', convert: toExactNumber },
  boolean: { expected: 'true or false', convert: toBoolean },
  datetime: { expected: 'a date, epoch milliseconds, or ISO 8601 text with a zone', convert: toDateTime },
  json: { expected: 'JSON', convert: (value) => (typeof value === 'string' ? tryParseJson(value) : value) },
  buffer: { expected: 'a Buffer, text or a list of bytes', convert: toBuffer },
  subject: { expected: 'a subject without wildcards, white space or empty levels', convert: toLevels },
};

/** The text of a single value. Undefined for an object, a list or bytes. */
export function scalarText(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'boolean' || typeof value === 'bigint') return String(value);
  if (value instanceof SubjectLevels) return value.subject;
  if (value instanceof ExactNumber) return value.digits;
  return isDate(value) ? toDateTime(value) : undefined;
}

export function valueText(value: unknown): string {
  if (value === undefined || value === null) return '';
  return scalarText(value) ?? bytesOf(value)?.toString('base64') ?? stringifyJson(value) ?? '';
}

/** The start of a value's text, for the editor to show. */
export function excerptOf(value: unknown, maxLength: number): string {
  const text = value === null ? 'null' : valueText(value);
  return text.length > maxLength ? `${text.slice(0, maxLength)}…` : text;
}

/** A view of the same memory, if the value is bytes. */
export function bytesOf(value: unknown): Buffer | undefined {
  if (Buffer.isBuffer(value)) return value;
  const isBytes = ArrayBuffer.isView(value) && tagOf(value) === '[object Uint8Array]';
  return isBytes ? Buffer.from(value.buffer, value.byteOffset, value.byteLength) : undefined;
}

/** A Function node runs in a context of its own, whose objects fail `instanceof`. */
function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value);
}

function isDate(value: unknown): value is Date {
  return tagOf(value) === '[object Date]';
}

function tryParseJson(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

function toExactNumber(value: unknown): unknown {
  const number =
    typeof value === 'string'
      ? (tryParseJson(value.trim().replace(NOT_IN_JSON, '$1')) ?? toNumber(value.trim()))
      : value;
  return Number.isFinite(number) || typeof number === 'bigint' || number instanceof ExactNumber ? number : undefined;
}

function toBoolean(value: unknown): boolean | undefined {
  const flag = toFlag(value);
  return typeof flag === 'boolean' ? flag : undefined;
}

function toDateTime(value: unknown): string | undefined {
  if (typeof value === 'string') {
    const day = DATE_TIME.exec(value)?.[1];
    // `Date` reads 30 February as 2 March.
    if (day === undefined || !toDateTime(new Date(day))?.startsWith(day)) return undefined;
  } else if (typeof value !== 'number' && !isDate(value)) {
    return undefined;
  }
  const date = new Date(value);
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString();
}

function toBuffer(value: unknown): Buffer | undefined {
  if (typeof value === 'string') return Buffer.from(value);
  const list = isRecord(value) && value.type === 'Buffer' ? value.data : value;
  if (!Array.isArray(list)) return bytesOf(value);
  const isByte = (entry: unknown): entry is number => typeof entry === 'number' && (entry & 0xff) === entry;
  return list.every(isByte) ? Buffer.from(list) : undefined;
}

function toLevels(value: unknown): SubjectLevels | undefined {
  const subject = scalarText(value);
  return subject === undefined || subjectProblem(subject) ? undefined : new SubjectLevels(subject);
}
