/** Reads numbers, durations and booleans from text. What does not fit is returned as it came, for the schema to refuse. */

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const DURATION = /^(\d+(?:\.\d*)?|\.\d+)\s*(ms|s|m|min|h|d)$/i;
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 };
const TRUE_WORDS = ['true', 'yes', 'on', '1'];
const FALSE_WORDS = ['false', 'no', 'off', '0'];

export function toNumber(value: unknown): unknown {
  return typeof value === 'string' && DECIMAL.test(value) ? Number(value) : value;
}

export function toDuration(value: unknown): unknown {
  const [, amount, unit] = (typeof value === 'string' && DURATION.exec(value)) || [];
  if (amount === undefined || unit === undefined) return toNumber(value);
  return Math.round(Number(amount) * (UNIT_MS[unit.toLowerCase()] ?? NaN));
}

export function toFlag(value: unknown): unknown {
  if (typeof value !== 'string' && typeof value !== 'number') return value;
  const word = String(value).toLowerCase();
  if (TRUE_WORDS.includes(word)) return true;
  return FALSE_WORDS.includes(word) ? false : value;
}
