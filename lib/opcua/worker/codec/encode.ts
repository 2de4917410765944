/** From the values of a message to node-opcua's, strictly: what does not fit throws a `Misfit`. */
import {
  type BinaryStream,
  DataType,
  DataValue,
  DiagnosticInfo,
  encodeNodeId,
  ExtensionObject,
  NodeId,
  Variant,
  VariantArrayType,
} from 'node-opcua';
import { quote } from '../../../core/errors';
import { isRecord } from '../../../core/records';
import { asList, flatten, mapCells } from './arrays';
import { bytesOf } from './decode';
import { inferType } from './infer';
import { toInteger } from './numbers';
import { type NamespaceLookup, SCALARS, toBytes, toLocalNodeId, toStatusCode } from './scalars';
import { toDate } from './times';
import * as types from './types';
import { type EnumType, Misfit, type StructureField, type StructureType, type ValueType, within } from './types';

export interface Encoding {
  known: types.KnownStructures;
  namespaces: NamespaceLookup;
}

/** A structure that is bytes already. node-opcua copies one by passing it to its own constructor. */
class EncodedStructure extends ExtensionObject {
  readonly encodingId: NodeId;
  readonly body: Buffer;

  constructor({ encodingId, body }: { encodingId: NodeId; body: Buffer }) {
    super();
    this.encodingId = encodingId;
    this.body = body;
    this.schema = Object.create(ExtensionObject.schema, { encodingDefaultBinary: { value: encodingId } }) as never;
  }

  override encode(stream: BinaryStream): void {
    stream.writeArrayBuffer(this.body.buffer as ArrayBuffer, this.body.byteOffset, this.body.length);
  }
}

export function plainToVariant(plain: unknown, declared: ValueType, valueRank: number, encoding: Encoding): Variant {
  if (plain === undefined) throw new Misfit('is missing');
  const isBytes = declared.kind === 'simple' && declared.builtIn === DataType.Byte && valueRank !== types.SCALAR;
  const list = plain instanceof Uint8Array && !isBytes ? undefined : asList(plain);
  if (declared.kind === 'abstract' && plain === null) return new Variant();
  if (declared.kind === 'abstract' && isRecord(plain) && typeof plain.dataType === 'string' && 'value' in plain) {
    return plainToVariant(plain.value, namedType(plain.dataType, encoding), valueRank, encoding);
  }

  const { flat, dimensions } = list ? flatten(list) : { flat: [plain], dimensions: [] };
  const isNullArray = plain === null && valueRank >= 0;
  if (!isNullArray) checkRank(dimensions, valueRank);
  const type = declared.kind === 'abstract' ? inferType(declared, flat) : declared;
  const convert = (cell: unknown): unknown => plainToBuiltIn(cell, type, encoding);
  // Assigned, since node-opcua's constructor would convert the value again by its own looser rules.
  const variant = Object.assign(new Variant(), { dataType: builtInOf(type) });
  if (isNullArray) return Object.assign(variant, { arrayType: VariantArrayType.Array });
  if (!list) return Object.assign(variant, { value: convert(plain) });
  const value = mapCells(flat, convert);
  if (dimensions.length === 1) return Object.assign(variant, { arrayType: VariantArrayType.Array, value });
  return Object.assign(variant, { arrayType: VariantArrayType.Matrix, dimensions, value });
}

export function builtInOf(type: ValueType): DataType {
  if (type.kind === 'simple') return type.builtIn;
  return { abstract: DataType.Variant, enum: DataType.Int32, structure: DataType.ExtensionObject }[type.kind];
}

export function checkRank(dimensions: number[], valueRank: number): void {
  const rank = dimensions.length;
  if (valueRank === types.ANY_RANK || (valueRank > 0 && rank === 1 && dimensions[0] === 0)) return;
  if (valueRank === types.SCALAR && rank > 0) throw new Misfit('is an array where one value is needed');
  if (valueRank >= 0 && rank === 0) throw new Misfit('is one value where an array is needed');
  const needed = valueRank === types.SCALAR_OR_ONE_DIMENSION ? Math.min(rank, 1) : valueRank;
  if (needed > 0 && rank !== needed) throw new Misfit(`has ${rank} dimensions instead of ${needed}`);
}

function namedType(name: string, { known }: Encoding): ValueType {
  const type = known.byName(name);
  if (type) return type;
  throw new Misfit(`names the type ${quote(name)}, which the server does not have`);
}

function plainToBuiltIn(plain: unknown, type: ValueType, encoding: Encoding): unknown {
  if (type.kind === 'abstract') return plainToVariant(plain, type, types.ANY_RANK, encoding);
  if (type.kind === 'enum') return toEnumValue(plain, type);
  if (type.kind === 'structure') return toStructure(plain, type, encoding);
  const scalar = SCALARS[type.builtIn];
  if (scalar) return scalar.fromPlain(plain, encoding.namespaces);
  if (type.builtIn === DataType.ExtensionObject) return toStructure(plain, undefined, encoding);
  if (type.builtIn === DataType.DataValue) return toDataValue(plain, encoding);
  return new DiagnosticInfo(typeof plain === 'string' ? { additionalInfo: plain } : {});
}

function toEnumValue(plain: unknown, { values }: EnumType): number {
  if (typeof plain !== 'string' || (/^\s*[+-]?\d/.test(plain) && !values.has(plain))) {
    return toInteger(plain, -0x80000000, 0x7fffffff);
  }
  const value = values.get(plain) ?? [...values].find(([name]) => name.toLowerCase() === plain.toLowerCase())?.[1];
  if (value !== undefined) return value;
  throw new Misfit(`is not a number or one of ${[...values.keys()].slice(0, 20).join(', ')}`);
}

function toDataValue(plain: unknown, encoding: Encoding): DataValue {
  if (!isRecord(plain)) throw new Misfit('is not an object with value and statusCode');
  const { value = null, dataType, statusCode = 'Good', sourceTimestamp, serverTimestamp } = plain;
  return Object.assign(new DataValue(), {
    value: plainToVariant(
      value !== null && dataType ? { dataType, value } : value,
      types.ANY,
      types.ANY_RANK,
      encoding,
    ),
    statusCode: toStatusCode(statusCode),
    sourceTimestamp: sourceTimestamp ? toDate(sourceTimestamp) : null,
    serverTimestamp: serverTimestamp ? toDate(serverTimestamp) : null,
  });
}

function toStructure(plain: unknown, declared: StructureType | undefined, encoding: Encoding): EncodedStructure | null {
  if (plain === null) return null;
  if (!isRecord(plain)) throw new Misfit('is not an object');
  if ('_bytes' in plain) {
    return new EncodedStructure({
      encodingId: within('._typeId', () => toLocalNodeId(plain._typeId, encoding.namespaces)),
      body: within('._bytes', () => toBytes(plain._bytes)) ?? Buffer.alloc(0),
    });
  }
  const { _typeName: name } = plain;
  const type = typeof name === 'string' && name !== declared?.name ? namedType(name, encoding) : declared;
  if (type?.kind !== 'structure') throw new Misfit('needs a _typeName that names a structure');
  if (!type.encodingId) throw undescribed(type);
  const body = bytesOf((stream) => writeStructure(plain, type, stream, encoding));
  return new EncodedStructure({ encodingId: type.encodingId, body });
}

/** Part 6, 5.2.6 to 5.2.8. */
function writeStructure(plain: unknown, type: StructureType, stream: BinaryStream, encoding: Encoding): void {
  if (!type.fields) throw undescribed(type);
  const given = fieldValues(plain, type.name, type.fields);
  const selectors = [...given.keys()].flatMap(({ selector }) => selector ?? []);
  if (type.isUnion && given.size > 1) throw new Misfit('is a union, so it takes one field');
  if (type.isUnion) stream.writeUInt32(selectors[0] ?? 0);
  else if (type.fields.some(({ selector }) => selector !== undefined)) {
    stream.writeUInt32(selectors.reduce((mask, bit) => mask + 2 ** bit, 0));
  }
  for (const field of type.fields) {
    if (given.has(field)) within(`.${field.name}`, () => writeField(given.get(field), field, stream, encoding));
    else if (field.selector === undefined) throw new Misfit(`lacks the field ${field.name} of ${type.name}`);
  }
}

/** Other clients spell field names with a small first letter, so case does not count where the exact name is absent. */
function fieldValues(plain: unknown, typeName: string, fields: StructureField[]): Map<StructureField, unknown> {
  if (!isRecord(plain)) throw new Misfit('is not an object');
  const byName = new Map([
    ...fields.map((f) => [f.name.toLowerCase(), f] as const),
    ...fields.map((f) => [f.name, f] as const),
  ]);
  const given = new Map<StructureField, unknown>();
  for (const [name, value] of Object.entries(plain)) {
    if (name === '_typeName' || value === undefined) continue;
    const field = byName.get(name) ?? byName.get(name.toLowerCase());
    if (!field) throw new Misfit(`has a field ${quote(name)}, which ${typeName} does not have`);
    if (given.has(field)) throw new Misfit(`has the field ${field.name} twice`);
    given.set(field, value);
  }
  return given;
}

function writeField(
  plain: unknown,
  { type, valueRank }: StructureField,
  stream: BinaryStream,
  encoding: Encoding,
): void {
  if (valueRank < 0) return writeValue(plain, type, stream, encoding);
  if (plain === null) return stream.writeInteger(-1);
  const list = asList(plain);
  if (!list) throw new Misfit('is one value where an array is needed');
  const { flat, dimensions } = valueRank > 1 ? flatten(list) : { flat: Array.from(list), dimensions: [list.length] };
  checkRank(dimensions, valueRank);
  if (valueRank > 1) stream.writeInteger(valueRank);
  for (let index = 0; index < Math.max(valueRank, 1); index++) stream.writeInteger(dimensions[index] ?? 0);
  mapCells(flat, (cell) => writeValue(cell, type, stream, encoding));
}

function writeValue(plain: unknown, type: ValueType, stream: BinaryStream, encoding: Encoding): void {
  if (type.kind === 'structure') return writeStructure(plain, type, stream, encoding);
  const value = plainToBuiltIn(plain, type, encoding);
  const scalar = SCALARS[builtInOf(type)];
  if (scalar) return scalar.write(value, stream);
  if (builtInOf(type) !== DataType.ExtensionObject)
    return (value as Variant | DataValue | DiagnosticInfo).encode(stream);
  const structure = value as EncodedStructure | null;
  encodeNodeId(structure?.encodingId ?? NodeId.nullNodeId, stream);
  stream.writeUInt8(structure ? 1 : 0);
  if (structure) stream.writeByteStream(structure.body);
}

function undescribed({ name }: StructureType): Misfit {
  return new Misfit(
    `is a ${name}, which the server does not describe. Write it as it is read, with _typeId and _bytes`,
  );
}
