/** The types of namespace 0. They come from node-opcua, since small servers leave them out of their address space. */
import { DataType, DataTypeIds, type NodeId, Range } from 'node-opcua';
import { ANY, ANY_STRUCTURE, SCALAR, simpleType, type StructureType, type ValueType } from './types';

type Schema = typeof Range.schema;
type EnumerationSchema = { enumValues: object; flaggable?: boolean; lengthInBits?: number };

const factory = Range.schema.getDataTypeFactory();
const made = new Map<string, ValueType | undefined>([
  ['BaseDataType', ANY],
  ['Any', ANY],
  ['Number', { kind: 'abstract', family: 'number' }],
  ['Integer', { kind: 'abstract', family: 'integer' }],
  ['UInteger', { kind: 'abstract', family: 'unsigned' }],
  ['Enumeration', { kind: 'enum', values: new Map() }],
  ['Structure', ANY_STRUCTURE],
  ['Union', ANY_STRUCTURE],
]);

export function standardTypeById({ namespace, value }: NodeId): ValueType | undefined {
  const name = namespace === 0 && typeof value === 'number' ? DataTypeIds[value] : undefined;
  return name === undefined ? undefined : standardTypeByName(name);
}

export function standardStructureByEncoding(encodingId: NodeId): StructureType | undefined {
  if (encodingId.namespace !== 0 || !factory.hasConstructor(encodingId)) return undefined;
  const type = standardTypeByName(factory.constructObject(encodingId).schema.name);
  return type?.kind === 'structure' ? type : undefined;
}

export function standardTypeByName(name: string): ValueType | undefined {
  const type = made.get(name) ?? make(name);
  if (type) made.set(name, type);
  return type;
}

function make(name: string): ValueType | undefined {
  const builtIn: unknown = Reflect.get(DataType, name);
  if (typeof builtIn === 'number') return builtIn === 0 ? undefined : simpleType(builtIn);
  if (factory.hasEnumeration(name)) return makeEnumeration(name);
  if (factory.hasStructureByTypeName(name)) return makeStructure(factory.getStructuredTypeSchema(name));
  const parent = factory.hasBuiltInType(name) ? factory.getBuiltInType(name).subType : undefined;
  return parent && parent !== name ? standardTypeByName(parent) : undefined;
}

function makeEnumeration(name: string): ValueType {
  const { enumValues, flaggable, lengthInBits } = factory.getEnumeration(name) as EnumerationSchema;
  if (flaggable) return simpleType({ 8: DataType.Byte, 16: DataType.UInt16 }[lengthInBits ?? 32] ?? DataType.UInt32);
  const entries = Object.entries(enumValues).filter((entry): entry is [string, number] => typeof entry[1] === 'number');
  return { kind: 'enum', values: new Map(entries.filter(([, value]) => value <= 0x7fffffff)) };
}

function makeStructure(schema: Schema): ValueType {
  if (!schema.encodingDefaultBinary) return ANY_STRUCTURE;
  const { name, encodingDefaultBinary: encodingId } = schema;
  const type: StructureType = { kind: 'structure', name, encodingId, isUnion: false, fields: [] };
  // Before its fields, which may lead back to it.
  made.set(name, type);
  for (let level: Schema | null = schema; level; level = level.getBaseSchema()) {
    const fields = level.fields.map((field) => ({
      name: field.originalName,
      type: (field.allowSubTypes ? ANY_STRUCTURE : standardTypeByName(field.fieldType)) ?? ANY,
      valueRank: field.isArray ? 1 : SCALAR,
    }));
    type.fields?.unshift(...fields);
  }
  return type;
}
