import { Misfit } from './types';

/** OPC UA's time 0, which stands for no time. */
const UNSET_MS = Date.UTC(1601, 0, 1);
/** Part 6, 5.2.2.5: anything later is the maximum. */
const LATEST_MS = Date.UTC(9999, 11, 31, 23, 59, 59, 999);
/** node-opcua reads a negative time as an unsigned one. */
const NEGATIVE_FROM_MS = UNSET_MS + 2 ** 63 / 10_000 + 1;
const PICOSECONDS_PER_TICK = 100_000;
const ISO = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)?(Z|[+-]\d\d(?::?\d\d)?)$/i;

/** node-opcua keeps what is finer than a millisecond here. */
type PreciseDate = Date & { picoseconds?: number };

/** Epoch milliseconds, or NaN for no time. */
export function epochMs(date: Date | null | undefined): number {
  const ms = date?.getTime() ?? NaN;
  return ms <= UNSET_MS || ms >= NEGATIVE_FROM_MS ? NaN : Math.min(ms, LATEST_MS);
}

/** To the millisecond, as the timestamps of a sample are. */
export function timestampText(date: Date | null | undefined): string | null {
  const ms = epochMs(date);
  return Number.isNaN(ms) ? null : new Date(ms).toISOString();
}

/** With seven decimals where three would change the value. */
export function dateToPlain(date: PreciseDate | null): string | null {
  const text = timestampText(date);
  const ticks = Math.floor((date?.picoseconds ?? 0) / PICOSECONDS_PER_TICK);
  if (text === null || ticks === 0 || epochMs(date) === LATEST_MS) return text;
  return `${text.slice(0, -1)}${String(ticks).padStart(4, '0')}Z`;
}

export function toDate(value: unknown): Date {
  if (value === null) return new Date(UNSET_MS);
  let date: PreciseDate | undefined;
  if (value instanceof Date) date = value;
  else if (typeof value === 'number') date = new Date(value);
  else if (typeof value === 'string') date = parseIso(value.trim());
  if (!date || Number.isNaN(date.getTime())) {
    throw new Misfit('is not a Date, epoch milliseconds, or ISO 8601 with an offset such as 2026-03-01T08:00:00Z');
  }
  if (date.getTime() < UNSET_MS || date.getTime() > LATEST_MS) {
    throw new Misfit('is outside the years 1601 to 9999', 'BadOutOfRange');
  }
  return date;
}

function parseIso(text: string): PreciseDate | undefined {
  const [, day, minute, second = '00', fraction = '', zone = ''] = ISO.exec(text) ?? [];
  // Date would turn the 30th of February into a day in March.
  if (!day || new Date(day).getUTCDate() !== Number(day.slice(-2))) return undefined;
  const digits = fraction.padEnd(7, '0');
  const offset = zone.length === 1 ? 'Z' : `${zone.slice(0, 3)}:${zone.slice(3).replace(':', '') || '00'}`;
  const date: PreciseDate = new Date(`${day}T${minute}:${second}.${digits.slice(0, 3)}${offset}`);
  const ticks = Number(digits.slice(3, 7));
  if (ticks > 0) date.picoseconds = ticks * PICOSECONDS_PER_TICK;
  return date;
}
