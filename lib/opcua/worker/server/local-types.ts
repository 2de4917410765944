import * as ua from 'node-opcua';
import { BUILT_IN_TYPES } from '../../sample';
import { nodeIdText } from '../address-space/node-ids';
import { wordsToText } from '../codec/numbers';
import { standardStructureByEncoding, standardTypeById, standardTypeByName } from '../codec/standard-types';
import { LAYOUT } from '../codec/type-loader';
import {
  ANY,
  ANY_STRUCTURE,
  type KnownStructures,
  simpleType,
  type StructureType,
  type ValueType,
} from '../codec/types';

/** The data types of our own address space, in the codec's terms. */
export class LocalTypes implements KnownStructures {
  private readonly types = new Map<ua.UADataType, ValueType>();

  constructor(private readonly addressSpace: ua.AddressSpace) {}

  /** A built-in type's name may be in any case. */
  nodeNamed(given: string): ua.UADataType | undefined {
    const builtIn = BUILT_IN_TYPES.findIndex((name) => name.toLowerCase() === given.toLowerCase());
    if (builtIn > 0) return this.addressSpace.findDataType(ua.makeNodeId(builtIn)) ?? undefined;
    const namespaces = this.addressSpace.getNamespaceArray();
    return namespaces.map((namespace) => namespace.findDataType(given)).find(Boolean) ?? undefined;
  }

  byName(name: string): ValueType | undefined {
    const node = this.nodeNamed(name);
    return node ? this.byId(node.nodeId) : standardTypeByName(name);
  }

  byEncoding(encodingId: ua.NodeId): StructureType | undefined {
    const node = this.nodeEncodedAs(encodingId);
    const type = standardStructureByEncoding(encodingId) ?? (node && this.byId(node.nodeId));
    return type?.kind === 'structure' ? type : undefined;
  }

  /** Our own definitions do not change. */
  doubt(): void {}

  byId(id: ua.NodeId): ValueType {
    const standard = standardTypeById(id);
    if (standard) return standard;
    const node = this.addressSpace.findDataType(id);
    if (!node) return ANY;
    const type = this.types.get(node) ?? this.describe(node);
    this.types.set(node, type);
    return type;
  }

  /** The codec gives a structure as bytes, and a variable holds an object of the type's class. */
  toObject({ encodingId, body }: { encodingId: ua.NodeId; body: Buffer }): ua.ExtensionObject {
    const node = this.nodeEncodedAs(encodingId);
    if (!node) throw new Error(`the server has no structure encoded as ${nodeIdText(encodingId)}`);
    const object = this.addressSpace.constructExtensionObject(node);
    object.decode(new ua.BinaryStream(body));
    return object;
  }

  private nodeEncodedAs(encodingId: ua.NodeId): ua.UADataType | undefined {
    const standard = standardStructureByEncoding(encodingId);
    if (standard) return this.nodeNamed(standard.name);
    return this.addressSpace.findNode(encodingId)?.findReferencesAsObject('HasEncoding', false)[0] as
      ua.UADataType | undefined;
  }

  private describe(node: ua.UADataType): ValueType {
    if (node.isEnumeration()) {
      const fields = node.getEnumDefinition().fields ?? [];
      const entries = fields.map(
        ({ name, value: [high = 0, low = 0] }) => [name ?? '', Number(wordsToText([high, low], true))] as const,
      );
      return { kind: 'enum', values: new Map(entries) };
    }
    if (!node.isStructure()) return node.subtypeOf ? this.byId(node.subtypeOf) : simpleType(node.basicDataType);
    if (node.isAbstract) return ANY_STRUCTURE;

    const { structureType, fields } = node.getStructureDefinition();
    const isUnion = [LAYOUT.union, LAYOUT.unionOfSubtypedValues].includes(structureType);
    const encodingId = node.binaryEncoding?.nodeId;
    const structure: StructureType = {
      kind: 'structure',
      name: node.browseName.name ?? '',
      encodingId,
      isUnion,
      fields: [],
    };
    // Before its fields, which may lead back to it.
    this.types.set(node, structure);
    const allowsSubtypes = Number(structureType) >= LAYOUT.subtypedValues;
    let optionals = 0;
    structure.fields = (fields ?? []).map(({ name, dataType, valueRank, isOptional }, index) => {
      const declared = this.byId(dataType);
      const type = isOptional && allowsSubtypes && declared.kind === 'structure' ? ANY_STRUCTURE : declared;
      const selector = isUnion ? index + 1 : isOptional && !allowsSubtypes ? optionals++ : undefined;
      return { name: name ?? '', type, valueRank, selector };
    });
    return structure;
  }
}
