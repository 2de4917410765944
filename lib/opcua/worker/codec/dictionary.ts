/** Type dictionaries (Part 3, Annex C), in which servers from before 1.04 describe their structures. */
import { DataType } from 'node-opcua';
import { parser as xmlParser, type QualifiedTag } from 'sax';
import { standardTypeByName } from './standard-types';
import { SCALAR, simpleType, type StructureField, type StructureType, type ValueType } from './types';

const STANDARD_NAMESPACES = ['http://opcfoundation.org/BinarySchema/', 'http://opcfoundation.org/UA/'];

interface DeclaredField {
  attributes: Record<string, string | undefined>;
  typeNamespace: string;
  typeName: string;
}

/** The types of the dictionaries that have been added, which may refer to each other. */
export class Dictionaries {
  private readonly declared = new Map<string, DeclaredField[]>();
  private readonly made = new Map<string, ValueType>();

  /** Gives the dictionary's namespace. */
  add(xml: string): string {
    const parser = xmlParser(true, { xmlns: true });
    let namespace = '';
    let fields: DeclaredField[] = [];
    let values = new Map<string, number>();
    parser.onerror = () => void parser.resume();
    parser.onopentag = (opened) => {
      const tag = opened as QualifiedTag;
      const attributes = Object.fromEntries(Object.values(tag.attributes).map(({ name, value }) => [name, value]));
      const key = `${namespace}#${attributes.Name}`;
      if (tag.local === 'TypeDictionary') namespace = attributes.TargetNamespace ?? '';
      if (tag.local === 'StructuredType') this.declared.set(key, (fields = []));
      if (tag.local === 'EnumeratedType')
        this.made.set(key, enumeration(attributes, (values = new Map<string, number>())));
      if (tag.local === 'EnumeratedValue') values.set(attributes.Name ?? '', Number(attributes.Value));
      if (tag.local === 'Field') {
        const [, prefix = '', typeName = ''] = /^(?:([^:]*):)?(.*)$/s.exec(attributes.TypeName ?? '') ?? [];
        fields.push({ attributes, typeName, typeNamespace: tag.ns[prefix] ?? namespace });
      }
    };
    parser.write(xml.replace(/^\uFEFF/, ''));
    return namespace;
  }

  /** Its `fields` are undefined if it uses a type that no dictionary has. */
  structure(namespace: string, name: string): StructureType | undefined {
    const type = this.typeNamed(namespace, name);
    return type?.kind === 'structure' ? type : undefined;
  }

  private typeNamed(namespace: string, name: string): ValueType | undefined {
    if (STANDARD_NAMESPACES.includes(namespace)) return standardTypeByName(name === 'CharArray' ? 'String' : name);
    const key = `${namespace}#${name}`;
    const declared = this.declared.get(key);
    if (!declared || this.made.has(key)) return this.made.get(key);
    const isUnion = declared.some(({ attributes }) => attributes.SwitchValue !== undefined);
    const type: StructureType = { kind: 'structure', name, encodingId: undefined, isUnion, fields: undefined };
    this.made.set(key, type);
    type.fields = this.fieldsOf(declared, isUnion);
    return type;
  }

  /** A dictionary lists the masks and the lengths as fields of their own, which a definition only implies. */
  private fieldsOf(declared: DeclaredField[], isUnion: boolean): StructureField[] | undefined {
    const implied = new Set(declared.flatMap(({ attributes }) => [attributes.LengthField, attributes.SwitchField]));
    const bits = new Map<string | undefined, number>();
    const fields: StructureField[] = [];
    let nextBit = 0;
    for (const { attributes, typeNamespace, typeName } of declared) {
      const { Name: name = '', Length, LengthField, SwitchField, SwitchValue } = attributes;
      if (typeName === 'Bit') {
        bits.set(name, nextBit);
        nextBit += Number(Length ?? 1);
      } else if (!implied.has(name)) {
        const type = this.typeNamed(typeNamespace, typeName);
        if (!type) return undefined;
        const selector = isUnion ? Number(SwitchValue) : bits.get(SwitchField);
        fields.push({ name, type, valueRank: LengthField === undefined ? SCALAR : 1, selector });
      }
    }
    return fields;
  }
}

function enumeration({ LengthInBits = '32' }: Record<string, string>, values: Map<string, number>): ValueType {
  const builtIn = { 8: DataType.Byte, 16: DataType.UInt16, 64: DataType.UInt64 }[Number(LengthInBits)];
  return builtIn ? simpleType(builtIn) : { kind: 'enum', values };
}
