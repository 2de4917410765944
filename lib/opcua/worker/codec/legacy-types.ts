/** Learns types from a server that has no DataTypeDefinition. */
import { type LocalizedText, makeNodeId, type NodeId, ObjectIds, ReferenceTypeIds } from 'node-opcua';
import { childNamed, referencesOf } from '../address-space/browse';
import { readValues } from '../address-space/read';
import type { Job } from '../job';
import { Dictionaries } from './dictionary';
import { type Words, wordsToText } from './numbers';
import type { StructureType } from './types';

export class LegacyTypes {
  private dictionaries: Dictionaries | undefined;
  /** The XML namespace of each dictionary, by its NodeId. */
  private readonly namespaces = new Map<string, string>();

  constructor(private readonly job: Job) {}

  /** From an encoding, references lead to its description, and from that to the dictionary (Part 5, D.4). */
  async structure(encodingId: NodeId, typeName: string): Promise<StructureType | undefined> {
    const dictionaries = (this.dictionaries ??= await this.readDictionaries());
    const [description] = await referencesOf(this.job, encodingId, { referenceType: ReferenceTypeIds.HasDescription });
    const [described] = description ? await readValues(this.job, [description.nodeId]) : [];
    const filter = { referenceType: ReferenceTypeIds.HasComponent, inverse: true };
    const [dictionary] = description ? await referencesOf(this.job, description.nodeId, filter) : [];
    const name = typeof described === 'string' || Buffer.isBuffer(described) ? described.toString() : typeName;
    const own = dictionary && this.namespaces.get(dictionary.key);
    const candidates = own === undefined ? [...new Set(this.namespaces.values())] : [own];
    const found = candidates.flatMap((namespace) => dictionaries.structure(namespace, name) ?? []);
    return found.length === 1 ? found[0] : undefined;
  }

  async enumValues(dataTypeId: NodeId): Promise<Map<string, number>> {
    const property = await childNamed(this.job, dataTypeId, 'EnumStrings', 'EnumValues');
    const [list] = property ? await readValues(this.job, [property.nodeId]) : [];
    const entries = (Array.isArray(list) ? list : []) as (
      LocalizedText | { displayName: LocalizedText; value: Words }
    )[];
    return new Map(
      entries.map((entry, index) =>
        'displayName' in entry
          ? [entry.displayName.text ?? '', Number(wordsToText(entry.value, true))]
          : [entry.text ?? '', index],
      ),
    );
  }

  private async readDictionaries(): Promise<Dictionaries> {
    const dictionaries = new Dictionaries();
    for (const { nodeId, key } of await referencesOf(this.job, makeNodeId(ObjectIds.OPCBinarySchema_TypeSystem))) {
      const [xml] = nodeId.namespace === 0 ? [] : await readValues(this.job, [nodeId]);
      if (Buffer.isBuffer(xml)) this.namespaces.set(key, dictionaries.add(xml.toString()));
    }
    return dictionaries;
  }
}
