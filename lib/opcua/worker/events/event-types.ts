/** The hierarchy of event types. Small servers leave it out of their address space, so it may be unknown. */
import { AttributeIds, makeNodeId, type NodeId, ObjectTypeIds, type QualifiedName, ReferenceTypeIds } from 'node-opcua';
import { quote } from '../../../core/errors';
import { isAddress } from '../../address';
import { StatusError } from '../../status';
import { browse, type Reference, referencesOf } from '../address-space/browse';
import { nodeIdText } from '../address-space/node-ids';
import { readValues } from '../address-space/read';
import type { Job } from '../job';

export const BASE_EVENT_TYPE = makeNodeId(ObjectTypeIds.BaseEventType);
export const CONDITION_TYPE = makeNodeId(ObjectTypeIds.ConditionType);
const MAX_DEPTH = 32;
const MAX_TYPES = 2000;

export interface Lineage {
  name: string | null;
  /** The type itself, then its supertypes as far as the server names them. */
  types: NodeId[];
  keys: string[];
  /** It reaches BaseEventType. */
  isComplete: boolean;
}

const lineages = (): Map<string, Lineage> => new Map();

export async function lineageOf(job: Job, type: NodeId): Promise<Lineage> {
  const cache = job.session.cache(lineages);
  const key = nodeIdText(type);
  const known = cache.get(key);
  if (known) return known;
  const lineage: Lineage = { name: standardName(type), types: [type], keys: [key], isComplete: false };
  // An event is worth more than the name of its type.
  await trace(job, lineage).catch(job.session.unlessLost(undefined));
  if (cache.size >= MAX_TYPES) cache.clear();
  cache.set(key, lineage);
  return lineage;
}

export async function subtypesOf(job: Job, type: NodeId): Promise<Reference[]> {
  const found = new Map<string, Reference>();
  for (let level = [type]; level.length > 0 && found.size < MAX_TYPES;) {
    const results = await browse(job, level, { referenceType: ReferenceTypeIds.HasSubtype });
    const news = results.flatMap(({ references }) => references).filter(({ key }) => !found.has(key));
    for (const reference of news) found.set(reference.key, reference);
    level = news.map(({ nodeId }) => nodeId);
  }
  return [...found.values()];
}

/** A standard type by its name, one of the server's by its name, or any by its address. */
export async function findEventType(job: Job, text: string): Promise<NodeId> {
  const standard: unknown = Reflect.get(ObjectTypeIds, text);
  let type: NodeId | undefined;
  if (typeof standard === 'number') type = makeNodeId(standard);
  else if (isAddress(text)) type = await job.session.resolver.resolve(job, text);
  else type = (await subtypesOf(job, BASE_EVENT_TYPE)).find(({ browseName }) => browseName.name === text)?.nodeId;
  if (type) {
    job.session.cache(lineages).delete(nodeIdText(type));
    const { name, keys, isComplete } = await lineageOf(job, type);
    const isOtherKind = keys.includes(`i=${ObjectTypeIds.BaseObjectType}`);
    if (isComplete || (name !== null && !isOtherKind)) return type;
  }
  const message = `The server has no event type ${quote(text)}. Give a name such as AlarmConditionType, or the type's address.`;
  throw new StatusError('OPCUA_EVENT_TYPE_UNKNOWN', 'BadTypeDefinitionInvalid', message);
}

async function trace(job: Job, lineage: Lineage): Promise<void> {
  const { types, keys } = lineage;
  lineage.name ??=
    ((await readValues(job, [...types], AttributeIds.BrowseName))[0] as QualifiedName | undefined)?.name ?? null;
  const filter = { referenceType: ReferenceTypeIds.HasSubtype, inverse: true };
  while (keys.at(-1) !== nodeIdText(BASE_EVENT_TYPE)) {
    const [parent] = await referencesOf(job, types.at(-1) as NodeId, filter);
    if (!parent || types.length > MAX_DEPTH) return;
    types.push(parent.nodeId);
    keys.push(parent.key);
  }
  lineage.isComplete = true;
}

function standardName({ namespace, value }: NodeId): string | null {
  return (namespace === 0 && typeof value === 'number' && ObjectTypeIds[value]) || null;
}
