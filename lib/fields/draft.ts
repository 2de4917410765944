import { PlantbusError } from '../core/errors';
import { ExactNumber } from '../core/json';
import { setOwn } from '../core/records';
import type { Steps } from './paths';

export type Data = Record<string, unknown>;

/** Names may come from the message, where each few bytes could ask for a list of thousands. */
const MAX_FILLED = 1_000_000;

/** Not a list, bytes, a date or an exact number. An object from a Function node has another realm's prototype. */
export function isData(value: unknown): value is Data {
  return Object.prototype.toString.call(value) === '[object Object]' && !(value instanceof ExactNumber);
}

/** A new payload. It copies an object or a list before its first write to it: other branches of the flow may hold it too. */
export class Draft {
  private copies: Set<unknown> | undefined;
  private filled = 0;

  constructor(readonly root: Data) {}

  /** Whatever is in the way and is no object or list gives way. */
  set(steps: Steps, value: unknown, combine?: typeof merged): void {
    let holder = this.root;
    for (let depth = 0; depth < steps.length; depth++) {
      const name = String(steps[depth]);
      const next = steps[depth + 1];
      if (next === undefined) return setOwn(holder, name, combine ? combine(own(holder, name), value) : value);
      const container = this.containerFor(next, own(holder, name));
      setOwn(holder, name, container);
      holder = container as Data;
    }
  }

  private containerFor(step: string | number, existing: unknown): object {
    if (isData(existing)) return this.copies?.has(existing) ? existing : this.keep({ ...existing });
    const old: unknown[] | undefined = Array.isArray(existing) ? existing : undefined;
    if (typeof step === 'string' && !(old && /^\d{1,4}$/.test(step))) return this.keep({});
    const list = old && this.copies?.has(old) ? old : this.keep([...(old ?? [])]);
    this.fill(list, Number(step));
    return list;
  }

  private keep<T extends object>(copy: T): T {
    (this.copies ??= new Set()).add(copy);
    return copy;
  }

  private fill(list: unknown[], length: number): void {
    this.filled += Math.max(length - list.length, 0);
    if (this.filled > MAX_FILLED) {
      throw new PlantbusError(
        'FIELDS_TOO_LARGE',
        `The names would fill more than ${MAX_FILLED} list positions with null. Use lower positions, or turn dotNotation off.`,
      );
    }
    while (list.length < length) list.push(null);
  }
}

/** Objects merge at any depth. Anything else, a list too, replaces what was there. */
export function merged(existing: unknown, value: unknown): unknown {
  if (!isData(existing) || !isData(value)) return value;
  const result = { ...existing };
  for (const [name, member] of Object.entries(value)) setOwn(result, name, merged(own(result, name), member));
  return result;
}

function own(holder: Data, name: string): unknown {
  return Object.hasOwn(holder, name) ? holder[name] : undefined;
}
