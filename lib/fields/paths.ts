/** The names of fields, as paths. The dialog loads this file too. */
import { splitPath } from '../template/path';

/** A number is a position in a list. */
export type Steps = readonly (string | number)[];

/** A list is filled up to the position, so a typing error must not cost gigabytes. */
export const MAX_INDEX = 9999;
export const MAX_STEPS = 100;

/** Undefined for text that is no path. */
export function parseSteps(path: string, dotNotation: boolean): Steps | undefined {
  if (!dotNotation) return [path];
  const names = splitPath(path);
  if (!names || names.length > MAX_STEPS) return undefined;
  const steps = names.map((step) => (/^\d+$/.test(step) && path.includes(`[${step}]`) ? Number(step) : step));
  return steps.some((step) => typeof step === 'number' && step > MAX_INDEX) ? undefined : steps;
}
