/** JSON that keeps the digits of numbers which a double cannot hold. Ordinary data takes the native path. */

import { messageOf } from './errors';

/** Seventeen significant digits name one double, and many senders print that many. */
const DOUBLE_DIGITS = 17;
/** Converting to and from BigInt takes more than linear time. */
const MAX_BIGINT_LENGTH = 400;

const MAY_BE_INEXACT = /(?:^|[\s:,[])-?(?:\d{16}|[\d.]{19}|[\d.]+[eE][+-]?\d{3})/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** Marks a number while it passes through the native parser as a string. Dialogs load this too, so it needs no crypto. */
const MARK = `number-${Math.random().toString(36).slice(2)}${Math.random().toString(36).slice(2)}:`;
const MARKED = new RegExp(`"${MARK}([\\d.eE+-]+)"`, 'g');

let exactNumbersWritten = 0;

/** A number that neither a double nor a BigInt can hold. It calculates and compares as the nearest double. */
export class ExactNumber {
  constructor(readonly digits: string) {}

  valueOf(): number {
    return Number(this.digits);
  }

  toString(): string {
    return this.digits;
  }

  toJSON(): string {
    exactNumbersWritten++;
    return this.digits;
  }
}

/** As `JSON.parse`, but an integer beyond 2^53 is a BigInt, and any other number beyond a double an `ExactNumber`. */
export function parseJson(text: string): unknown {
  const parsed: unknown = JSON.parse(text);
  if (!MAY_BE_INEXACT.test(text)) return parsed;
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') || fitsDouble(token) ? token : `"${MARK}${token}"`,
  );
  return marked.length === text.length ? parsed : JSON.parse(marked, reviveMarked);
}

/** As `JSON.stringify`, but a BigInt or an `ExactNumber` is written as a number with all its digits. */
export function stringifyJson(value: unknown): string | undefined {
  const writtenBefore = exactNumbersWritten;
  try {
    const text = JSON.stringify(value) as string | undefined;
    if (exactNumbersWritten === writtenBefore) return text;
  } catch (error) {
    // A BigInt. A cycle is a TypeError too, and is thrown again below.
    if (!(error instanceof TypeError)) throw error;
  }
  return JSON.stringify(value, markExact).replace(MARKED, '$1');
}

/** For text from outside. The parser takes any depth, but cloning, validating and serializing overflow the stack. */
export function isNestedDeeperThan(levels: number, text: string): boolean {
  if (text.length <= levels) return false;
  let depth = 0;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') {
      while (++index < text.length && text[index] !== '"') if (text[index] === '\\') index++;
    } else if (character === '}' || character === ']') {
      depth--;
    } else if ((character === '{' || character === '[') && ++depth > levels) {
      return true;
    }
  }
  return false;
}

/** The parser's message without its excerpt of the text, which may hold a secret that a variable has put there. */
export function syntaxFault(error: unknown): string {
  const message = messageOf(error);
  return message.endsWith(' is not valid JSON')
    ? 'Unexpected text where a value belongs; text needs double quotes'
    : message;
}

/** The value with the nearest double for each exact number, for a JSON Schema validator. It copies only what holds one. */
export function withDoubles(value: unknown): unknown {
  if (typeof value === 'bigint' || value instanceof ExactNumber) {
    return Math.max(-Number.MAX_VALUE, Math.min(Number(value), Number.MAX_VALUE));
  }
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
  let copy: object | undefined;
  for (const [key, entry] of Object.entries(value)) {
    const converted = withDoubles(entry);
    if (Object.is(converted, entry)) continue;
    copy ??= Array.isArray(value) ? [...(value as unknown[])] : { ...value };
    Object.defineProperty(copy, key, { value: converted });
  }
  return copy ?? value;
}

function isInteger(token: string): boolean {
  return !/[.eE]/.test(token);
}

function fitsDouble(token: string): boolean {
  const number = Number(token);
  if (isInteger(token)) return Number.isSafeInteger(number);
  const digits = token.replace(/[eE].*|[-.]/g, '');
  const first = digits.search(/[1-9]/);
  if (first === -1) return true;
  return Number.isFinite(number) && number !== 0 && !/[1-9]/.test(digits.slice(first + DOUBLE_DIGITS));
}

function reviveMarked(_key: string, value: unknown): unknown {
  if (typeof value !== 'string' || !value.startsWith(MARK)) return value;
  const token = value.slice(MARK.length);
  return isInteger(token) && token.length <= MAX_BIGINT_LENGTH ? BigInt(token) : new ExactNumber(token);
}

function markExact(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  return typeof original === 'bigint' || original instanceof ExactNumber ? MARK + original.toString() : value;
}
