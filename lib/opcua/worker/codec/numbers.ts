import { toNumber } from '../../../settings/scalars';
import { Misfit } from './types';

const FLOAT_DIGITS = 9;
/** A float32 keeps any decimal of this many digits, unless it is subnormal. */
const SAFE_FLOAT_DIGITS = 6;
const MIN_NORMAL_FLOAT = 2 ** -126;
const NON_FINITE = ['NaN', 'Infinity', '-Infinity'];

/** node-opcua's form of a 64-bit integer: the high word, then the low. */
export type Words = [number, number];

export function doubleToPlain(value: number): number | string {
  return Number.isFinite(value) ? value : String(value);
}

/** The shortest decimal that is the same float32. */
export function floatToPlain(value: number): number | string {
  if (!Number.isFinite(value)) return String(value);
  if (Number.isInteger(value) && Math.abs(value) <= 2 ** 24) return value;
  for (let digits = Math.abs(value) < MIN_NORMAL_FLOAT ? 1 : SAFE_FLOAT_DIGITS; digits < FLOAT_DIGITS; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return shorter;
  }
  return Number(value.toPrecision(FLOAT_DIGITS));
}

export function wordsToText([high, low]: Words, isSigned: boolean): string {
  if (high === 0) return String(low);
  const unsigned = (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
  return String(isSigned ? BigInt.asIntN(64, unsigned) : unsigned);
}

function numeric(value: unknown): unknown {
  if (typeof value === 'bigint') return Number(value);
  return typeof value === 'string' ? toNumber(value.trim()) : value;
}

export function toInteger(value: unknown, min: number, max: number): number {
  const number = numeric(value);
  if (typeof number !== 'number' || !Number.isInteger(number)) throw new Misfit('is not a whole number');
  if (number < min || number > max) throw new Misfit(`is outside ${min} to ${max}`, 'BadOutOfRange');
  return number + 0;
}

export function toDouble(value: unknown): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'string' && NON_FINITE.includes(value)) return Number(value);
  const number = numeric(value);
  if (typeof number !== 'number') throw new Misfit('is not a number');
  if (!Number.isFinite(number)) throw new Misfit('is too large for a Double', 'BadOutOfRange');
  return number;
}

export function toFloat(value: unknown): number {
  const number = toDouble(value);
  const rounded = Math.fround(number);
  if (Number.isFinite(number) && !Number.isFinite(rounded))
    throw new Misfit('is too large for a Float', 'BadOutOfRange');
  return rounded;
}

export function toWords(value: unknown, isSigned: boolean): Words {
  const integer = toBigInt(value);
  if (integer !== (isSigned ? BigInt.asIntN(64, integer) : BigInt.asUintN(64, integer))) {
    throw new Misfit(`is outside the range of ${isSigned ? 'Int64' : 'UInt64'}`, 'BadOutOfRange');
  }
  const unsigned = BigInt.asUintN(64, integer);
  return [Number(unsigned >> 32n), Number(unsigned & 0xffffffffn)];
}

function toBigInt(value: unknown): bigint {
  if (typeof value === 'bigint') return value;
  if (typeof value === 'string' && /^\s*[+-]?\d{1,40}\s*$/.test(value)) return BigInt(value);
  if (typeof value !== 'number' || !Number.isInteger(value)) throw new Misfit('is not a whole number');
  if (!Number.isSafeInteger(value)) throw new Misfit('has lost digits as a number, so send it as text');
  return BigInt(value);
}
