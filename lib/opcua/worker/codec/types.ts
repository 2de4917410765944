/** What the codec knows of a data type. */
import { DataType, type NodeId } from 'node-opcua';
import { StatusError } from '../../status';

export const SCALAR = -1;
export const ANY_RANK = -2;
export const SCALAR_OR_ONE_DIMENSION = -3;

export interface SimpleType {
  kind: 'simple';
  builtIn: DataType;
}

/** Travels as a Variant, so the value chooses its own type within the family. */
export interface AbstractType {
  kind: 'abstract';
  family: 'any' | 'number' | 'integer' | 'unsigned';
}

export interface EnumType {
  kind: 'enum';
  values: Map<string, number>;
}

export interface StructureType {
  kind: 'structure';
  name: string;
  encodingId: NodeId | undefined;
  isUnion: boolean;
  /** Undefined if the server does not describe the type. */
  fields: StructureField[] | undefined;
}

export interface StructureField {
  name: string;
  type: ValueType;
  valueRank: number;
  /** Its bit in the mask of an optional field, or its number in a union. */
  selector?: number;
}

export type ValueType = SimpleType | AbstractType | EnumType | StructureType;

export const ANY: AbstractType = { kind: 'abstract', family: 'any' };
/** A structure that names its own type. */
export const ANY_STRUCTURE: SimpleType = { kind: 'simple', builtIn: DataType.ExtensionObject };

export function simpleType(builtIn: DataType): ValueType {
  return builtIn === DataType.Variant ? ANY : { kind: 'simple', builtIn };
}

/** The structures that are loaded. Each lookup throws `NotLoaded` for one that the server has yet to be asked about. */
export interface KnownStructures {
  byEncoding(encodingId: NodeId): StructureType | undefined;
  byName(name: string): ValueType | undefined;
  /** A value did not fit this definition, which may have changed with the program of the PLC. */
  doubt(encodingId: NodeId): void;
}

/** The conversions are synchronous, for speed. This stops one, so that it can run again once the type is loaded. */
export class NotLoaded extends Error {
  constructor(readonly wanted: NodeId | string) {
    super('type not loaded');
  }
}

/** A matrix whose dimensions do not match its number of cells (Part 6, 5.2.2.16). */
export class Misshapen extends StatusError {
  constructor() {
    const message = "A matrix's dimensions do not match its cells. Report it to the maker of the server.";
    super('OPCUA_ANSWER_INVALID', 'BadDecodingError', message);
  }
}

/** A value that does not fit its type. The message reads on from the name of the value. */
export class Misfit extends Error {
  /** Where in a structure or an array, such as `.Axes[2]`. */
  path = '';

  constructor(
    message: string,
    readonly statusCode: 'BadTypeMismatch' | 'BadOutOfRange' = 'BadTypeMismatch',
  ) {
    super(message);
  }
}

export function within<T>(step: string, convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    if (error instanceof Misfit) error.path = step + error.path;
    throw error;
  }
}
