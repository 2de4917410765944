/** Reads data types from the server. */
import { AttributeIds, DataType, type NodeId, type QualifiedName, ReferenceTypeIds } from 'node-opcua';
import { referencesOf } from '../address-space/browse';
import { nodeIdText } from '../address-space/node-ids';
import { rawValue, readAttributes } from '../address-space/read';
import type { Job } from '../job';
import { LegacyTypes } from './legacy-types';
import { type Words, wordsToText } from './numbers';
import { standardTypeById } from './standard-types';
import { ANY, ANY_STRUCTURE, type StructureField, type StructureType, type ValueType } from './types';

/** Part 3, 8.49. */
export const LAYOUT = { optionalFields: 1, union: 2, subtypedValues: 3, unionOfSubtypedValues: 4 };
const ATTRIBUTES = [AttributeIds.BrowseName, AttributeIds.IsAbstract, AttributeIds.DataTypeDefinition];

interface StructureDefinition {
  defaultEncodingId: NodeId;
  structureType: number;
  fields: { name: string | null; dataType: NodeId; valueRank: number; isOptional: boolean }[] | null;
}

interface EnumDefinition {
  fields: { name: string | null; value: Words }[] | null;
}

type Definition = StructureDefinition | EnumDefinition | undefined;

/** One load at a time: a type is listed before it is complete, since its fields may lead back to it. */
export class TypeLoader {
  /** By the NodeId of the data type. */
  readonly types = new Map<string, ValueType>();
  private readonly legacy: LegacyTypes;

  constructor(private readonly job: Job) {
    this.legacy = new LegacyTypes(job);
  }

  /** A type that the server does not describe at all allows any value. */
  async load(id: NodeId): Promise<ValueType> {
    const key = nodeIdText(id);
    const known = standardTypeById(id) ?? this.types.get(key);
    if (known) return known;

    const results = await readAttributes(
      this.job,
      ATTRIBUTES.map((attributeId) => ({ nodeId: id, attributeId })),
    );
    const [browseName, isAbstract, definition] = results.map(rawValue) as [QualifiedName?, boolean?, Definition?];
    const [supertype] = await referencesOf(this.job, id, { referenceType: ReferenceTypeIds.HasSubtype, inverse: true });
    this.types.set(key, ANY);
    const name = browseName?.name ?? key;
    const structure: StructureType = {
      kind: 'structure',
      name,
      encodingId: undefined,
      isUnion: false,
      fields: undefined,
    };
    const isDefinedStructure = isStructureDefinition(definition);
    if (isDefinedStructure) this.types.set(key, isAbstract ? ANY_STRUCTURE : structure);
    const parent = supertype && (await this.load(supertype.nodeId));

    let type = parent ?? ANY;
    if (isDefinedStructure || isStructure(type)) type = isAbstract ? ANY_STRUCTURE : structure;
    else if (type.kind === 'enum' || (!parent && definition)) type = await this.enumeration(id, definition);
    this.types.set(key, type);
    if (type === structure) await this.describe(structure, id, isDefinedStructure ? definition : undefined, parent);
    return type;
  }

  private async enumeration(id: NodeId, definition: EnumDefinition | undefined): Promise<ValueType> {
    const entries = definition?.fields?.map(
      ({ name, value }) => [name ?? '', Number(wordsToText(value, true))] as const,
    );
    return { kind: 'enum', values: entries?.length ? new Map(entries) : await this.legacy.enumValues(id) };
  }

  private async describe(
    structure: StructureType,
    id: NodeId,
    definition: StructureDefinition | undefined,
    parent: ValueType | undefined,
  ): Promise<void> {
    const stated = definition?.defaultEncodingId;
    structure.encodingId = stated && !stated.isEmpty() ? stated : await this.binaryEncodingOf(id);
    if (!definition) {
      const described = await this.legacy.structure(structure.encodingId ?? id, structure.name);
      Object.assign(structure, { fields: described?.fields, isUnion: described?.isUnion ?? false });
      return;
    }
    structure.isUnion = [LAYOUT.union, LAYOUT.unionOfSubtypedValues].includes(definition.structureType);
    // Part 3, 8.48 wants the inherited fields listed first, and some servers leave them out.
    const inherited = parent?.kind === 'structure' ? (parent.fields ?? []) : [];
    const fields = inherited[0]?.name === definition.fields?.[0]?.name ? [] : [...inherited];
    const allowsSubtypes = definition.structureType >= LAYOUT.subtypedValues;
    for (const { name, dataType, valueRank, isOptional } of definition.fields ?? []) {
      const type = await this.load(dataType);
      const field: StructureField = { name: name ?? '', type, valueRank };
      if (structure.isUnion) field.selector = fields.length + 1;
      else if (isOptional && !allowsSubtypes) field.selector = fields.filter((f) => f.selector !== undefined).length;
      // With subtyped values, the same flag says that the field names its own type.
      if (isOptional && allowsSubtypes) field.type = isStructure(type) ? ANY_STRUCTURE : ANY;
      fields.push(field);
    }
    structure.fields = fields;
  }

  private async binaryEncodingOf(id: NodeId): Promise<NodeId | undefined> {
    const encodings = await referencesOf(this.job, id, { referenceType: ReferenceTypeIds.HasEncoding });
    return encodings.find(({ browseName }) => /binary/i.test(browseName.name ?? ''))?.nodeId;
  }
}

function isStructureDefinition(definition: Definition): definition is StructureDefinition {
  return typeof definition === 'object' && definition !== null && 'structureType' in definition;
}

function isStructure(type: ValueType): boolean {
  return type.kind === 'structure' || (type.kind === 'simple' && type.builtIn === DataType.ExtensionObject);
}
