/** The builders with which a `config.ts` describes its settings. Runtime, dialog and docs all read the result. */
import type { SchemaObject } from 'ajv';

export type FieldSpec =
  | {
      kind: 'text';
      default: string;
      required: boolean;
      keepEmpty: boolean;
      literal: boolean;
      multiline: boolean;
      orJson?: boolean;
    }
  | { kind: 'number' | 'integer' | 'duration'; default: number | undefined; min?: number; max?: number }
  | { kind: 'flag'; default: boolean | undefined }
  | { kind: 'choice'; default: string | undefined; options: readonly string[] }
  | {
      kind: 'list';
      of: Field;
      minItems: number;
      maxItems?: number;
      separator?: string;
      keyed?: Keyed;
      default?: unknown[];
    }
  | { kind: 'json'; default: unknown; schema?: SchemaObject; keepText?: boolean }
  | { kind: 'group'; fields: Fields; shorthand?: (value: unknown) => unknown }
  | { kind: 'reference'; type: string; required: boolean }
  | { kind: 'credential'; secret: boolean; mayBeUnset: boolean };

/** `valueType` exists for the type checker only. */
export type Field<T = unknown> = FieldSpec & { readonly valueType?: [T] };
export type Fields = Record<string, Field>;
export type Values<F extends Fields> = { [Name in keyof F]: NonNullable<F[Name]['valueType']>[0] };

/** Lets an object stand for a list of groups. Its names go to the member `key`, and values that are no objects to `value`. */
export interface Keyed {
  key: string;
  value?: string;
}

interface Range {
  default?: number;
  min?: number;
  max?: number;
}

/** Timers overflow above this, and fire at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

export function text(
  options: {
    default?: string;
    required?: boolean;
    /** Empty text is a value of its own, instead of standing for the default. */
    keepEmpty?: boolean;
    /** Taken as typed: not trimmed, and `${VAR}` inside it is text. For payload templates. */
    literal?: boolean;
    multiline?: boolean;
    /** An object or a list stands for its JSON text, as it does in any multiline field. */
    orJson?: boolean;
  } = {},
): Field<string> {
  return { kind: 'text', default: '', required: false, keepEmpty: false, literal: false, multiline: false, ...options };
}

export function number(range: Range): Field<number> {
  return { kind: 'number', default: undefined, ...range };
}

export function integer(range: Range): Field<number> {
  return { kind: 'integer', default: undefined, ...range };
}

/** Milliseconds, or text with a unit. Raise `max` only for a duration that never goes into a timer. */
export function duration(range: Range): Field<number> {
  return { kind: 'duration', default: undefined, min: 0, max: MAX_TIMER_MS, ...range };
}

export function flag(defaultValue: boolean): Field<boolean> {
  return { kind: 'flag', default: defaultValue };
}

/** The first option is the default. */
export function choice<const Option extends string>(options: readonly [Option, ...Option[]]): Field<Option> {
  return { kind: 'choice', default: options[0], options };
}

/**
 * A JSON value, saved as itself or as its text. Undefined when empty. With `keepText`, only text that starts with `[`
 * or `{` is read as JSON.
 */
export function json(options: { default?: unknown; schema?: SchemaObject; keepText?: boolean } = {}): Field {
  return { kind: 'json', default: undefined, ...options };
}

/** Text in a list's place is read as a JSON array, else cut at `separator`, else taken as the only entry. */
export function list<T>(
  of: Field<T>,
  options: { minItems?: number; maxItems?: number; separator?: string; keyed?: Keyed; default?: T[] } = {},
): Field<T[]> {
  return { kind: 'list', of, minItems: 0, ...options };
}

/** `shorthand` turns a value that is no object into one, such as a bare address into `{nodeId}`. */
export function group<F extends Fields>(
  fields: F,
  options: { shorthand?: (value: unknown) => unknown } = {},
): Field<Values<F>> {
  return { kind: 'group', fields, ...options };
}

/** A number, flag or choice that is undefined when it is left empty. */
export function optional<T extends number | boolean | string>(field: Field<T>): Field<T | undefined> {
  return { ...field, default: undefined } as Field<T | undefined>;
}

/** The id of a config node. */
export function reference(type: string, options: { required?: boolean } = {}): Field<string> {
  return { kind: 'reference', type, required: true, ...options };
}

/**
 * A `password` credential. It brings a plain setting, `<name>Env`, that names a variable holding it. Naming one that is
 * not set is an error, unless `mayBeUnset`.
 */
export function secret(options: { mayBeUnset?: boolean } = {}): Field<string> {
  return { kind: 'credential', secret: true, mayBeUnset: false, ...options };
}

/** A credential that the dialog may show, such as a user name. It has a `<name>Env` setting as a secret does. */
export function credential(): Field<string> {
  return { kind: 'credential', secret: false, mayBeUnset: false };
}
