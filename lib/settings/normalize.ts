/** Turns settings as people save them into typed values: defaults filled in, variables replaced, text converted. */
import { syntaxFault } from '../core/json';
import { isGiven, isRecord } from '../core/records';
import { entriesOf } from './entries';
import type { Field, Fields } from './field';
import type { Problem } from './node-config';
import { toDuration, toFlag, toNumber } from './scalars';
import { expandVariables, type VariableLookup } from './variables';

export interface Normalizing {
  lookUp: VariableLookup;
  problems: Problem[];
  /** The paths whose value names a variable that is not set. */
  unset: Map<string, string>;
}

export function normalizeFields(
  fields: Fields,
  saved: Record<string, unknown>,
  state: Normalizing,
  prefix = '',
): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const [name, field] of Object.entries(fields)) {
    values[name] = normalize(field, saved[name], prefix + name, state);
  }
  return values;
}

function normalize(field: Field, saved: unknown, path: string, state: Normalizing): unknown {
  // Credentials do not come from the flow file: the caller resolves them.
  if (field.kind === 'credential') return '';
  const isLiteral = field.kind === 'text' && field.literal;
  const value = typeof saved === 'string' && !isLiteral ? expand(saved, path, state).trim() : saved;
  const isEmpty = !isGiven(value);

  switch (field.kind) {
    case 'text':
      if (isEmpty) return value === '' && field.keepEmpty ? '' : field.default;
      if (typeof value === 'object' && (field.multiline || field.orJson)) {
        return JSON.stringify(isLiteral ? value : expandDeep(value, path, state));
      }
      return typeof value === 'number' || typeof value === 'boolean' ? String(value) : value;
    case 'number':
    case 'integer':
      return isEmpty ? field.default : toNumber(value);
    case 'duration':
      return isEmpty ? field.default : toDuration(value);
    case 'flag':
      return isEmpty ? field.default : toFlag(value);
    case 'choice':
      return isEmpty ? field.default : matchOption(field.options, value);
    case 'reference':
      return isEmpty || value === '_ADD_' ? '' : value;
    case 'json':
      if (isEmpty) return field.default;
      if (field.keepText && typeof value === 'string' && !/^[[{]/.test(value)) return value;
      return typeof value === 'string' ? parseJson(value, path, state) : expandDeep(value, path, state);
    case 'list': {
      const entries = isEmpty ? [] : entriesOf(field, toEntries(value, field, path, state));
      if (!Array.isArray(entries)) return entries;
      if (entries.length === 0 && field.default) return field.default;
      return entries.map((entry, index) => normalize(field.of, entry, `${path}[${index}]`, state));
    }
    case 'group': {
      const members = isEmpty ? {} : toMembers(value, field.shorthand, path, state);
      return isRecord(members) ? normalizeFields(field.fields, members, state, `${path}.`) : members;
    }
  }
}

function expand(text: string, path: string, state: Normalizing): string {
  const expansion = expandVariables(text, state.lookUp);
  if (expansion.unset !== undefined) state.unset.set(path, expansion.unset);
  return expansion.text;
}

function expandDeep(value: unknown, path: string, state: Normalizing): unknown {
  if (typeof value === 'string') return expand(value, path, state);
  if (Array.isArray(value)) return value.map((entry) => expandDeep(entry, path, state));
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, entry]) => [name, expandDeep(entry, path, state)]));
}

export function matchOption(options: readonly string[], value: unknown): unknown {
  if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean') return value;
  const word = String(value).toLowerCase();
  return options.find((option) => option === value) ?? options.find((option) => option.toLowerCase() === word) ?? value;
}

function parseJson(text: string, path: string, state: Normalizing): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    state.problems.push({ field: path, message: `must be JSON (${syntaxFault(error)})` });
    return undefined;
  }
}

function toEntries(
  value: unknown,
  { separator, keyed }: Field & { kind: 'list' },
  path: string,
  state: Normalizing,
): unknown {
  if (typeof value !== 'string') return value;
  if (value.startsWith('[') || (keyed && value.startsWith('{'))) return parseJson(value, path, state);
  return separator === undefined ? [value] : value.split(separator).filter((entry) => entry.trim() !== '');
}

function toMembers(
  value: unknown,
  shorthand: ((value: unknown) => unknown) | undefined,
  path: string,
  state: Normalizing,
): unknown {
  if (typeof value === 'string' && value.startsWith('{')) return parseJson(value, path, state);
  return isRecord(value) || !shorthand ? value : shorthand(value);
}
