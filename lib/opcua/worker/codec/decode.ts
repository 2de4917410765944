/** From node-opcua's values to those of a message. */
import {
  BinaryStream,
  DataType,
  type DataValue,
  decodeDataValue,
  decodeDiagnosticInfo,
  decodeNodeId,
  decodeVariant,
  type DiagnosticInfo,
  type ExtensionObject,
  type NodeId,
  StatusCodes,
  type Variant,
  VariantArrayType,
} from 'node-opcua';
import { setOwn } from '../../../core/records';
import { BUILT_IN_TYPES, type Reading } from '../../sample';
import { nodeIdText } from '../address-space/node-ids';
import { MAX_MESSAGE_SIZE } from '../channel';
import { isBadStatus, statusName } from '../status-codes';
import { nest } from './arrays';
import { SCALARS } from './scalars';
import { timestampText } from './times';
import {
  type KnownStructures,
  Misshapen,
  NotLoaded,
  type StructureField,
  type StructureType,
  type ValueType,
} from './types';

export function variantToPlain({ dataType, arrayType, dimensions, value }: Variant, known: KnownStructures): unknown {
  if (value === null || value === undefined) return null;
  if (arrayType === VariantArrayType.Scalar) return builtInToPlain(dataType, value, known);
  const flat = Array.from(value as ArrayLike<unknown>, (cell) => builtInToPlain(dataType, cell, known));
  if (!dimensions?.length) return flat;
  if (dimensions.reduce((product, size) => product * size) !== flat.length) throw new Misshapen();
  return nest(flat, dimensions);
}

/** Where each value has a status of its own, a misshapen one is null, and its status is made to say so. */
export function dataValueToPlain(dataValue: DataValue, known: KnownStructures): unknown {
  const plain = plainUnlessMisshapen(dataValue.value, known);
  if (plain === undefined && !isBadStatus(dataValue.statusCode)) dataValue.statusCode = StatusCodes.BadDecodingError;
  return plain ?? null;
}

export function plainUnlessMisshapen(variant: Variant, known: KnownStructures): unknown {
  try {
    return variantToPlain(variant, known);
  } catch (error) {
    if (error instanceof Misshapen) return undefined;
    throw error;
  }
}

export function dataValueToReading(dataValue: DataValue, known: KnownStructures): Reading {
  const value = dataValueToPlain(dataValue, known);
  return {
    value,
    dataType: BUILT_IN_TYPES[dataValue.value.dataType] ?? 'Null',
    statusCode: statusName(dataValue.statusCode),
    sourceTimestamp: timestampText(dataValue.sourceTimestamp),
    serverTimestamp: timestampText(dataValue.serverTimestamp),
  };
}

export function bytesOf(write: (stream: BinaryStream) => void): Buffer {
  const stream = BinaryStream.createGrowable(256, MAX_MESSAGE_SIZE);
  write(stream);
  return stream.buffer.subarray(0, stream.length);
}

function builtInToPlain(builtIn: DataType, value: unknown, known: KnownStructures): unknown {
  if (value === null || value === undefined) return null;
  const scalar = SCALARS[builtIn];
  if (scalar) return scalar.toPlain(value);
  switch (builtIn) {
    case DataType.Variant:
      return variantToPlain(value as Variant, known);
    case DataType.DataValue:
      return dataValueToReading(value as DataValue, known);
    case DataType.ExtensionObject:
      return extensionObjectToPlain(value, known);
    default:
      return (value as DiagnosticInfo).additionalInfo ?? null;
  }
}

/** How node-opcua leaves a structure outside namespace 0. */
interface Undecoded {
  nodeId: NodeId;
  buffer: Buffer;
}

/** A standard structure comes decoded, and goes back to bytes so that every structure is read in one way. */
function extensionObjectToPlain(object: Partial<ExtensionObject & Undecoded>, known: KnownStructures): unknown {
  const encodingId = object.schema?.encodingDefaultBinary;
  if (encodingId && !encodingId.isEmpty())
    return bodyToPlain(
      encodingId,
      bytesOf((to) => object.encode?.(to)),
      known,
    );
  return object.nodeId && object.buffer ? bodyToPlain(object.nodeId, object.buffer, known) : null;
}

/** Bytes that do not fit the definition exactly stay bytes: read by a wrong one, they would give wrong values. */
function bodyToPlain(encodingId: NodeId, body: Buffer, known: KnownStructures): unknown {
  const type = known.byEncoding(encodingId);
  if (type?.fields) {
    const stream = new BinaryStream(body);
    try {
      const plain = readStructure(type, stream, known);
      if (stream.length === body.length) return plain;
    } catch (error) {
      if (error instanceof NotLoaded) throw error;
    }
    known.doubt(encodingId);
  }
  return { _typeId: nodeIdText(encodingId), _bytes: body.toString('base64') };
}

/** Part 6, 5.2.6 to 5.2.8. */
function readStructure(type: StructureType, stream: BinaryStream, known: KnownStructures): Record<string, unknown> {
  const { name, fields, isUnion } = type;
  if (!fields) throw new Error(`${name} has no definition`);
  const selection = isUnion || fields.some(({ selector }) => selector !== undefined) ? stream.readUInt32() : 0;
  const plain: Record<string, unknown> = { _typeName: name };
  stream.enterNestingLevel();
  for (const field of fields) {
    const { selector } = field;
    const isPresent = selector === undefined || (isUnion ? selection === selector : (selection >>> selector) & 1);
    if (isPresent) setOwn(plain, field.name, readField(field, stream, known));
  }
  stream.exitNestingLevel();
  return plain;
}

function readField({ type, valueRank }: StructureField, stream: BinaryStream, known: KnownStructures): unknown {
  if (valueRank < 0) return readValue(type, stream, known);
  const length = stream.readInteger();
  if (length < 0) return null;
  const readMany = <T>(count: number, read: () => T): T[] => {
    stream.checkArrayLength(count);
    return Array.from({ length: count }, read);
  };
  if (valueRank <= 1) return readMany(length, () => readValue(type, stream, known));
  const dimensions = readMany(length, () => Math.max(stream.readInteger(), 0));
  const count = length === 0 ? 0 : dimensions.reduce((product, size) => product * size);
  return nest(
    readMany(count, () => readValue(type, stream, known)),
    dimensions,
  );
}

function readValue(type: ValueType, stream: BinaryStream, known: KnownStructures): unknown {
  if (type.kind === 'structure') return readStructure(type, stream, known);
  if (type.kind === 'enum') return stream.readInteger();
  if (type.kind === 'abstract') return variantToPlain(decodeVariant(stream), known);
  const scalar = SCALARS[type.builtIn];
  if (scalar) return builtInToPlain(type.builtIn, scalar.read(stream), known);
  if (type.builtIn === DataType.DataValue) return dataValueToReading(decodeDataValue(stream), known);
  if (type.builtIn === DataType.DiagnosticInfo)
    return builtInToPlain(type.builtIn, decodeDiagnosticInfo(stream), known);
  const encodingId = decodeNodeId(stream);
  const body = stream.readUInt8() === 0 ? null : stream.readByteStream();
  return body && bodyToPlain(encodingId, body, known);
}
