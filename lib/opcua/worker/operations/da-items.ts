/** Finds the variables that stand for OPC DA items in a wrapper (Part 8, A.3.1). */
import { AttributeIds, NodeClass, type NodeId, VariableTypeIds } from 'node-opcua';
import { formatAddress } from '../../address';
import { type DaItem, type DaSelection, isPattern } from '../../da/selection';
import { compilePatterns } from '../../patterns';
import { StatusError } from '../../status';
import type { Reference } from '../address-space/browse';
import { readValues } from '../address-space/read';
import { MAX_NODES, OBJECTS_FOLDER, SERVER_OBJECT, startAt, type Visited, walk } from '../address-space/walk';
import type { Job } from '../job';

const MAX_DEPTH = 64;

/** `missing` has the ids that the wrapper does not know, and the patterns that match nothing. */
export async function daItems(job: Job, selection: DaSelection): Promise<{ items: DaItem[]; missing: string[] }> {
  const ids = new Set(selection.items.filter((item) => !isPattern(item)));
  const patterns = selection.items.filter(isPattern);
  const find = selection.idFrom === 'path' ? byPath : byIdentifier;
  const found = await find(job, selection, ids, patterns);
  const itemIds = [...found.keys()];
  return {
    items: [...found].map(([itemId, nodeId]) => ({ itemId, nodeId: job.session.namespaces.uriForm(nodeId) })),
    missing: [
      ...[...ids].filter((id) => !found.has(id)),
      ...patterns.filter((pattern) => !itemIds.some(compilePatterns([pattern]))),
    ],
  };
}

async function byIdentifier(
  job: Job,
  { namespace: given, prefix, root }: DaSelection,
  ids: Set<string>,
  patterns: string[],
): Promise<Map<string, NodeId>> {
  const { resolver } = job.session;
  const namespace = /^\d+$/.test(given) ? Number(given) : given;
  const addressOf = (id: string): string => formatAddress({ kind: 'node', namespace, identifier: `s=${prefix}${id}` });
  const namespaceIndex = (await resolver.resolve(job, addressOf('*'))).namespace;
  const resolved = await resolver.resolveEach(job, [...ids].map(addressOf));
  const candidates = [...ids].flatMap((id, index) => {
    const nodeId = resolved[index] as NodeId | StatusError;
    return nodeId instanceof StatusError ? [] : [[id, nodeId] as const];
  });
  const nodeIds = candidates.map(([, nodeId]) => nodeId);
  const nodeClasses = await readValues(job, nodeIds, AttributeIds.NodeClass);
  const found = new Map(candidates.filter((_, index) => nodeClasses[index] === NodeClass.Variable));
  if (patterns.length === 0) return found;

  const matches = compilePatterns(patterns);
  // An item id need not follow the branches, so none of them can be left out.
  for (const { nodeId } of await variablesUnder(job, await startAt(job, root || OBJECTS_FOLDER), () => true)) {
    const { value } = nodeId;
    if (nodeId.namespace !== namespaceIndex || typeof value !== 'string' || !value.startsWith(prefix)) continue;
    if (matches(value.slice(prefix.length))) found.set(value.slice(prefix.length), nodeId);
  }
  return found;
}

/** Browses only the branches that can lead to an item, since a DA server browses slowly and may have very many. */
async function byPath(
  job: Job,
  { root }: DaSelection,
  ids: Set<string>,
  patterns: string[],
): Promise<Map<string, NodeId>> {
  const start = await startAt(job, root || OBJECTS_FOLDER);
  const idOf = ({ browseName }: Reference, parent: Visited | undefined): string =>
    `${parent && parent !== start ? `${idOf(parent, parent.parent)}.` : ''}${browseName.name ?? ''}`;
  const onTheWay = new Set(
    [...ids].flatMap((id) => id.split('.').map((_, at, names) => names.slice(0, at + 1).join('.'))),
  );
  const heads = patterns.map((pattern) => pattern.slice(0, pattern.search(/[*?]/)));
  const variables = await variablesUnder(job, start, (reference, parent) => {
    const id = idOf(reference, parent);
    return onTheWay.has(id) || heads.some((head) => id.startsWith(head) || head.startsWith(`${id}.`));
  });
  const matches = compilePatterns(patterns);
  const named = variables.map((variable) => [idOf(variable, variable.parent), variable.nodeId] as const);
  return new Map(named.filter(([id]) => ids.has(id) || matches(id)));
}

/** Without the properties of items, such as EURange, which a wrapper shows as variables too (A.3.1.4). */
async function variablesUnder(
  job: Job,
  start: Visited,
  mayLeadToItem: (reference: Reference, parent: Visited) => boolean,
): Promise<Visited[]> {
  const accepts = (reference: Reference, parent: Visited): boolean => {
    const { nodeClass, key, typeDefinition } = reference;
    const isProperty = typeDefinition?.namespace === 0 && typeDefinition.value === VariableTypeIds.PropertyType;
    const isBranchOrItem = nodeClass === NodeClass.Object || (nodeClass === NodeClass.Variable && !isProperty);
    return isBranchOrItem && key !== SERVER_OBJECT && mayLeadToItem(reference, parent);
  };
  const nodes = await walk(job, [start], { maxDepth: MAX_DEPTH, maxNodes: MAX_NODES, accepts });
  return nodes.filter(({ nodeClass }) => nodeClass === NodeClass.Variable);
}
