import { PlantbusError, quote, transientError } from '../core/errors';
import type { Parameter } from './parameter-fields';
import { pathReader, splitPath } from './path';
import type { Placeholder } from './placeholders';
import { VALUE_TYPES } from './values';

/** `payload` is `msg.payload`, or one element of it when a node splits a list. */
export type Render<T> = (payload: unknown, msg: Record<string, unknown>) => T;

/** Reads a value from outside the message. */
export type ContextReader = (sourceType: 'flow' | 'global' | 'env', key: string) => unknown;

/** Finds the value of each placeholder: a declared parameter, else a path in the payload, else a path in the message. */
export class Parameters {
  private readonly declared = new Map<string, { read: Render<unknown>; required: boolean }>();

  constructor(declared: readonly Parameter[] = [], readContext: ContextReader = () => undefined) {
    for (const parameter of declared) {
      const read = typedReader(parameter, sourceReader(parameter, readContext));
      this.declared.set(parameter.name, { read, required: parameter.required });
    }
  }

  /** The reader gives undefined only for an optional parameter, and null only if no name has another value. */
  reader(placeholder: Placeholder): Render<unknown> {
    const readers = placeholder.names.map((name) => this.declared.get(name)?.read ?? nameReader(name));
    const isOptional = placeholder.names.some((name) => this.declared.get(name)?.required === false);
    return (payload, msg) => {
      let absent: null | undefined;
      for (const read of readers) {
        const value = read(payload, msg);
        if (value === null) absent = null;
        else if (value !== undefined) return value;
      }
      if (absent === null || isOptional) return absent;
      throw missingValue(placeholder);
    };
  }
}

export function missingValue({ names }: Placeholder): PlantbusError {
  return new PlantbusError(
    'TEMPLATE_VALUE_MISSING',
    `The parameter ${quote(names.join('|'))} has no value. Put it in msg.payload or msg, or give it a default.`,
  );
}

export function mistypedValue({ names }: Placeholder, expected: string): PlantbusError {
  return new PlantbusError(
    'TEMPLATE_VALUE_MISTYPED',
    `The parameter ${quote(names.join('|'))} must be ${expected}. Correct the message, or the parameter's type.`,
  );
}

function typedReader({ name, type, default: defaultText }: Parameter, read: Render<unknown>): Render<unknown> {
  const valueType = VALUE_TYPES[type];
  const fallback = defaultText === '' ? undefined : valueType.convert(defaultText);
  if (defaultText !== '' && fallback === undefined) {
    const message = `The default of the parameter ${quote(name)} must be ${valueType.expected}. Correct it.`;
    throw transientError('TEMPLATE_INVALID', message);
  }
  const allowsNull = type === 'auto' || type === 'json';
  return (payload, msg) => {
    const value = read(payload, msg);
    if (value === undefined || value === null) return fallback ?? (allowsNull ? value : undefined);
    const converted = valueType.convert(value);
    if (converted === undefined) throw mistypedValue({ names: [name] }, valueType.expected);
    return converted;
  };
}

function sourceReader({ name, source, sourceType }: Parameter, readContext: ContextReader): Render<unknown> {
  if (sourceType === 'str') return () => source;
  if (sourceType !== 'msg') return () => readContext(sourceType, source || name);
  return source === '' ? nameReader(name) : messageReader(stepsOf(source));
}

function nameReader(name: string): Render<unknown> {
  const steps = stepsOf(name);
  const inPayload = pathReader(steps);
  const inMessage = messageReader(steps);
  return (payload, msg) => {
    const value = inPayload(payload);
    return value === undefined ? inMessage(payload, msg) : value;
  };
}

function messageReader(path: string[]): Render<unknown> {
  const steps = path.length > 1 && path[0] === 'msg' ? path.slice(1) : path;
  if (steps[0] === 'payload') return pathReader(steps.slice(1));
  const read = pathReader(steps);
  return (_payload, msg) => read(msg);
}

function stepsOf(name: string): string[] {
  return splitPath(name) ?? [name];
}
