/** Fits what a message gives to a method's signature. */
import { DataType, type Variant } from 'node-opcua';
import { quote } from '../../../core/errors';
import { isGiven, isRecord } from '../../../core/records';
import { BUILT_IN_TYPES } from '../../sample';
import { StatusError } from '../../status';
import { builtInOf } from '../codec/encode';
import { ANY, type ValueType } from '../codec/types';
import type { Job } from '../job';
import type { Parameter } from './signature';

const TYPED_KEYS = ['dataType', 'value', 'arrayType', 'name'];

type Slot = Pick<Parameter, 'name' | 'type' | 'isOptional'> & { valueRank?: number };

export class ArgumentError extends StatusError {
  constructor(
    statusCode: string,
    message: string,
    /** The arguments that are at fault. */
    readonly names: string[],
  ) {
    super('OPCUA_ARGUMENTS_INVALID', statusCode, message);
  }
}

/** Without a signature, only a list is sent, and its values choose their types. */
export async function encodeArguments(job: Job, given: unknown, inputs: Parameter[] | undefined): Promise<Variant[]> {
  const listed = Array.isArray(given) ? given : [];
  const slots: Slot[] = inputs ?? listed.map((_, index) => ({ name: `Argument${index + 1}`, type: ANY }));
  const values = inOrder(given, slots, inputs !== undefined);
  // Arguments travel by position, so only the last ones can be left out (Part 3, 5.7.3).
  const sent = slots.slice(
    0,
    slots.findLastIndex((slot, index) => !slot.isOptional || values[index] !== undefined) + 1,
  );
  const missing = sent.filter((_, index) => values[index] === undefined).map(({ name }) => name);
  if (missing.length > 0) {
    const subject = missing.length === 1 ? `argument ${missing[0]} is` : `arguments ${missing.join(', ')} are`;
    throw new ArgumentError('BadArgumentsMissing', `The ${subject} missing. ${usage(slots)}`, missing);
  }
  const variants: Variant[] = [];
  for (const [index, slot] of sent.entries()) variants.push(await encodeOne(job, values[index], slot));
  return variants;
}

function inOrder(given: unknown, slots: Slot[], isDescribed: boolean): unknown[] {
  if (Array.isArray(given)) {
    if (given.length <= slots.length) return given;
    const message = `Argument ${slots.length + 1} of the list is one too many. ${usage(slots)}`;
    throw new ArgumentError('BadTooManyArguments', message, [`Argument${slots.length + 1}`]);
  }
  // A bare value can only be meant for a method with one argument. For one with none it is an Inject node's timestamp.
  const takesOne = slots.length === 1 || slots.findLastIndex(({ isOptional }) => !isOptional) === 0;
  if (!isRecord(given) || given instanceof Date) return takesOne && isGiven(given) ? [given] : [];

  const values: unknown[] = [];
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined) continue;
    const exact = slots.findIndex((slot) => slot.name === name);
    const index = exact >= 0 ? exact : slots.findIndex((slot) => slot.name.toLowerCase() === name.toLowerCase());
    if (index < 0 || values[index] !== undefined) {
      const remedy = isDescribed
        ? usage(slots)
        : 'The server lists none. If it takes some, send a list of {dataType, value}.';
      const cause =
        index < 0 ? `The method has no argument ${quote(name)}` : `The argument ${quote(name)} is given twice`;
      throw new ArgumentError('BadTooManyArguments', `${cause}. ${remedy}`, [name]);
    }
    values[index] = value;
  }
  return values;
}

async function encodeOne(job: Job, given: unknown, slot: Slot): Promise<Variant> {
  const { codec } = job.session;
  const target = { ...slot, label: `the argument ${slot.name}` };
  try {
    if (!isTyped(given, slot.type)) return await codec.encode(job, given, target);
    const name = typeof given.dataType === 'number' ? (BUILT_IN_TYPES[given.dataType] ?? '') : given.dataType;
    const stated = await codec.typeNamed(job, name);
    const [declaredAs, statedAs] = [builtInOf(slot.type), builtInOf(stated)];
    if (slot.type.kind !== 'abstract' && declaredAs !== statedAs) {
      const message = `The argument ${slot.name} is of type ${DataType[declaredAs]}, not ${quote(name)}. Correct its dataType, or send the bare value.`;
      throw new StatusError('OPCUA_VALUE_INVALID', 'BadTypeMismatch', message);
    }
    // The signature knows an enumeration's names and a structure's fields, which Int32 and ExtensionObject do not.
    const type = slot.type.kind === 'abstract' || stated.kind === 'structure' ? stated : slot.type;
    return await codec.encode(job, given.value, { ...target, type });
  } catch (error) {
    const isMisfit = error instanceof StatusError && ['OPCUA_VALUE_INVALID', 'OPCUA_TYPE_UNKNOWN'].includes(error.code);
    throw isMisfit ? new ArgumentError(error.statusCode, error.message, [slot.name]) : error;
  }
}

/** A structure may have fields named DataType and Value itself. */
function isTyped(given: unknown, declared: ValueType): given is { dataType: string | number; value: unknown } {
  if (!isRecord(given) || !('value' in given) || !['string', 'number'].includes(typeof given.dataType)) return false;
  const hasSuchField = declared.kind === 'structure' && declared.fields?.some(({ name }) => /^datatype$/i.test(name));
  return !hasSuchField && Object.keys(given).every((key) => TYPED_KEYS.includes(key));
}

function usage(slots: Slot[]): string {
  if (slots.length === 0) return 'The method takes none, so send an empty payload.';
  const names = slots.map(({ name }) => name);
  const optional = names.slice(slots.findLastIndex(({ isOptional }) => !isOptional) + 1);
  const leeway = optional.length > 0 ? ` Of ${optional.join(', ')}, the last ones or all may be left out.` : '';
  return `Nothing was sent: give ${names.join(', ')} in the payload, by name or as a list.${leeway}`;
}
