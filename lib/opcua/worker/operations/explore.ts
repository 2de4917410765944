import { AttributeIds, NodeClass, ReferenceTypeIds } from 'node-opcua';
import { setOwn } from '../../../core/records';
import { formatAddress } from '../../address';
import { OWN_VALUE } from '../../address-trees';
import type { Reference } from '../address-space/browse';
import { readAttributes } from '../address-space/read';
import { OBJECTS_FOLDER, ROOT_FOLDER, startAt, type Visited, walk } from '../address-space/walk';
import type { Job } from '../job';

export interface ExploreRequest {
  nodeId: string;
  outputType: 'Value' | 'NodeId' | 'DataValue' | 'StatusCode' | 'BrowsePath' | 'AliasedBrowsePath';
  followOrganizes: boolean;
  excludeEmpty: boolean;
  maxDepth: number;
  maxNodes: number;
}

/** Reports the number of nodes found so far. */
export async function explore(job: Job, request: ExploreRequest): Promise<{ tree: unknown; variables: number }> {
  const root = await startAt(job, request.nodeId);
  const found = await walk(job, [root], {
    ...request,
    referenceType: request.followOrganizes ? ReferenceTypeIds.HierarchicalReferences : ReferenceTypeIds.Aggregates,
    accepts: ({ nodeClass }) => nodeClass !== NodeClass.Method,
    onProgress: (count) => job.report(count),
  });
  const variables = [root, ...found].filter(({ nodeClass }) => nodeClass === NodeClass.Variable);
  const leaves = await leavesOf(job, variables, request.outputType);
  const leafOf = new Map(variables.map((variable, index) => [variable, leaves[index]]));

  const childrenOf = new Map<Visited | undefined, Visited[]>();
  for (const node of found) if (!childrenOf.get(node.parent)?.push(node)) childrenOf.set(node.parent, [node]);

  const build = (node: Visited): unknown => {
    const branch: Record<string, unknown> = leafOf.has(node) ? { [OWN_VALUE]: leafOf.get(node) } : {};
    let hasChildren = false;
    for (const child of childrenOf.get(node) ?? []) {
      const built = build(child);
      if (built === undefined) continue;
      const name = child.browseName.name ?? '';
      setOwn(branch, Object.hasOwn(branch, name) ? `${name} (${child.key})` : name, built);
      hasChildren = true;
    }
    if (hasChildren) return branch;
    if (leafOf.has(node)) return leafOf.get(node);
    return request.excludeEmpty && node !== root ? undefined : branch;
  };
  return { tree: build(root), variables: variables.length };
}

async function leavesOf(job: Job, variables: Visited[], outputType: ExploreRequest['outputType']): Promise<unknown[]> {
  const { namespaces, codec } = job.session;
  if (outputType === 'NodeId') return variables.map(({ key }) => key);
  if (outputType === 'BrowsePath') return variables.map((variable) => pathAddress(variable, String));
  if (outputType === 'AliasedBrowsePath') {
    return variables.map((variable) => pathAddress(variable, (index) => namespaces.aliasOf(index)));
  }
  const nodesToRead = variables.map(({ nodeId }) => ({ nodeId, attributeId: AttributeIds.Value }));
  const readings = await codec.readings(job, await readAttributes(job, nodesToRead), (at) => variables[at]?.nodeId);
  if (outputType === 'DataValue') return readings.map((reading, at) => ({ nodeId: variables[at]?.key, ...reading }));
  return readings.map(({ value, statusCode }) => (outputType === 'Value' ? value : statusCode));
}

/** Paths start at Objects, so a node that is not below it has only its NodeId. */
function pathAddress(variable: Visited, qualify: (namespaceIndex: number) => string): string {
  const line: Reference[] = [];
  let node: Visited | undefined = variable;
  for (; node && node.key !== OBJECTS_FOLDER && node.key !== ROOT_FOLDER; node = node.parent) line.unshift(node);
  if (node?.key !== OBJECTS_FOLDER) return variable.key;
  const steps = line.map(({ browseName: { namespaceIndex, name } }) => ({
    qualifier: qualify(namespaceIndex),
    name: name ?? '',
    afterDot: false,
  }));
  return formatAddress({ kind: 'path', steps });
}
