import { isRecord } from '../core/records';
import type { Field } from './field';

/** Reads an object in a list's place: as the only entry, or as entries by name. Anything else is returned as it came. */
export function entriesOf({ of, keyed }: Field & { kind: 'list' }, saved: unknown): unknown {
  if (!keyed || of.kind !== 'group' || !isRecord(saved)) return saved;
  const { key, value } = keyed;
  const names = Object.keys(saved);
  const isOneEntry = typeof saved[key] === 'string' && names.every((name) => Object.hasOwn(of.fields, name));
  if (isOneEntry) return [saved];
  return Object.entries(saved).map(([name, entry]) => {
    if (isRecord(entry)) return { ...entry, [key]: name };
    // In a list, which no group takes, so that it is refused and not read as the entry's shorthand.
    return value === undefined ? [entry] : { [key]: name, [value]: entry };
  });
}
