/** Writes into plain data without changing it: other branches of the flow may hold the same objects. */
import { ExactNumber } from '../core/json';
import { setOwn } from '../core/records';
import { splitPath } from '../template/path';

/** A number is a position in a list. */
export type Steps = readonly (string | number)[];
export type Data = Record<string, unknown>;

/** A list is filled up to the position, so a typing error must not cost gigabytes. */
export const MAX_INDEX = 9999;

/** Undefined for text that is no path. */
export function parseSteps(path: string, dotNotation: boolean): Steps | undefined {
  if (!dotNotation) return [path];
  const steps = splitPath(path)?.map((step) =>
    /^\d+$/.test(step) && path.includes(`[${step}]`) ? Number(step) : step,
  );
  return steps?.some((step) => typeof step === 'number' && step > MAX_INDEX) ? undefined : steps;
}

/** Not a list, bytes, a date or an exact number. An object from a Function node has another realm's prototype. */
export function isData(value: unknown): value is Data {
  return Object.prototype.toString.call(value) === '[object Object]' && !(value instanceof ExactNumber);
}

/** Sets a value in `target`, and copies each object and list on the way below it. Whatever else is in the way gives way. */
export function setPath(target: Data, steps: Steps, value: unknown, combine?: typeof merged): void {
  let holder = target;
  for (let depth = 0; depth < steps.length; depth++) {
    const name = String(steps[depth]);
    const existing = Object.hasOwn(holder, name) ? holder[name] : undefined;
    const next = steps[depth + 1];
    if (next === undefined) return setOwn(holder, name, combine ? combine(existing, value) : value);
    const copy = containerFor(next, existing);
    setOwn(holder, name, copy);
    holder = copy as Data;
  }
}

function containerFor(step: string | number, existing: unknown): object {
  if (isData(existing)) return { ...existing };
  const isPosition = typeof step === 'number' || (Array.isArray(existing) && /^\d{1,4}$/.test(step));
  if (!isPosition) return {};
  const list: unknown[] = Array.isArray(existing) ? [...(existing as unknown[])] : [];
  while (list.length < Number(step)) list.push(null);
  return list;
}

/** Objects merge at any depth. Anything else, a list too, replaces what was there. */
export function merged(existing: unknown, value: unknown): unknown {
  if (!isData(existing) || !isData(value)) return value;
  const result = { ...existing };
  for (const [name, member] of Object.entries(value)) setPath(result, [name], member, merged);
  return result;
}
