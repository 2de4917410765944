import * as field from '../../settings/field';
import { AGGREGATES } from './protocol';

export const HOUR_MS = 3_600_000;
const CENTURY_MS = 100 * 366 * 24 * HOUR_MS;

/** A stretch of history. It never goes into a timer, so it may be longer than one can be. */
export function span(defaultMs: number, min = 1): field.Field<number> {
  return field.duration({ default: defaultMs, min, max: CENTURY_MS });
}

/** What a message may set too. */
export const rangeFields = {
  lookbackMs: span(HOUR_MS),
  aggregate: field.choice(AGGREGATES),
  resampleMs: span(60_000),
};
