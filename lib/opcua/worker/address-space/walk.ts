/** Browses a subtree level by level, so that each node is found once, by its shortest path. */
import { AttributeIds, NodeClass, type NodeId, type QualifiedName, ReferenceTypeIds } from 'node-opcua';
import { PlantbusError, quote, toPlantbusError } from '../../../core/errors';
import { mayPass, statusError } from '../../status';
import type { Job } from '../job';
import { isBadStatus, statusName } from '../status-codes';
import { browse, type Reference } from './browse';
import { nodeIdText } from './node-ids';
import { rawValue, readAttributes } from './read';

export const MAX_NODES = 200_000;
const NODES_PER_STEP = 1000;
const MAX_ANCESTORS = 32;
export const ROOT_FOLDER = 'i=84';
export const OBJECTS_FOLDER = 'i=85';
export const SERVER_OBJECT = 'i=2253';

export interface Visited extends Reference {
  parent: Visited | undefined;
  /** The browse names from the Objects folder, joined by `/`. */
  path: string;
}

export interface WalkOptions {
  maxDepth: number;
  maxNodes: number;
  referenceType?: ReferenceTypeIds;
  /** A node that fails this is left out, with all below it. */
  accepts?: (reference: Reference, parent: Visited) => boolean;
  onProgress?: (found: number) => void;
}

/** Gives the nodes below the roots, parents before their children. */
export async function walk(job: Job, roots: Visited[], options: WalkOptions): Promise<Visited[]> {
  const { maxDepth, maxNodes, referenceType, accepts } = options;
  const seen = new Set(roots.map(({ key }) => key));
  const found: Visited[] = [];
  let level = roots;
  for (let depth = 0; depth < maxDepth && level.length > 0; depth++) {
    const levelStart = found.length;
    for (let start = 0; start < level.length; start += NODES_PER_STEP) {
      const parents = level.slice(start, start + NODES_PER_STEP);
      const nodeIds = parents.map(({ nodeId }) => nodeId);
      const results = await browse(job, nodeIds, { referenceType, maxReferences: maxNodes + 1 });
      for (const [index, parent] of parents.entries()) {
        const { statusCode = 'Good', references = [] } = results[index] ?? {};
        if (isIncomplete(statusCode, depth)) throw cannotBrowse(parent.key, statusCode);
        for (const reference of references) {
          if (seen.has(reference.key) || accepts?.(reference, parent) === false) continue;
          seen.add(reference.key);
          const name = reference.browseName.name ?? '';
          found.push({ ...reference, parent, path: parent.path === '' ? name : `${parent.path}/${name}` });
        }
        if (found.length > maxNodes) throw tooMany(maxNodes);
      }
      options.onProgress?.(found.length);
    }
    level = found.slice(levelStart);
  }
  return found;
}

/** A branch that the user may not see is no reason to give up the rest. One that was cut short is. */
function isIncomplete(statusCode: string, depth: number): boolean {
  return statusCode !== 'Good' && (depth === 0 || mayPass(statusCode) || statusCode.includes('ContinuationPoint'));
}

/** Describes the node at which a walk starts, with as many of its ancestors as the server names. */
export async function startAt(job: Job, address: string): Promise<Visited> {
  const nodeId = await job.session.resolver.resolve(job, address);
  const attributes = [AttributeIds.NodeClass, AttributeIds.BrowseName];
  const [nodeClass, browseName] = await readAttributes(
    job,
    attributes.map((attributeId) => ({ nodeId, attributeId })),
  );
  const refusal = [nodeClass, browseName].find((result) => result && isBadStatus(result.statusCode));
  if (refusal) {
    job.session.resolver.forget(address);
    throw cannotBrowse(address, statusName(refusal.statusCode));
  }
  const name = rawValue(browseName) as QualifiedName;
  return withAncestors(job, {
    nodeId,
    key: nodeIdText(nodeId),
    browseName: name,
    displayName: name.name ?? '',
    nodeClass: (rawValue(nodeClass) as NodeClass | undefined) ?? NodeClass.Unspecified,
    typeDefinition: undefined,
  });
}

async function withAncestors(job: Job, start: Reference): Promise<Visited> {
  const line = [start];
  for (let top: Reference | undefined = start; top && !isTop(top) && line.length <= MAX_ANCESTORS;) {
    const parents = await parentsOf(job, top.nodeId);
    top = parents.find(isTop) ?? parents.find(({ key }) => !line.some((known) => known.key === key));
    if (top) line.unshift(top);
  }
  let visited: Visited | undefined;
  for (const reference of line) {
    const names = [visited?.path, isTop(reference) ? '' : reference.browseName.name];
    visited = { ...reference, parent: visited, path: names.filter(Boolean).join('/') };
  }
  return visited as Visited;
}

/** Notifier references are hierarchical too, but lead to the Server object instead of the node's place. */
async function parentsOf(job: Job, nodeId: NodeId): Promise<Reference[]> {
  for (const referenceType of [ReferenceTypeIds.HasChild, ReferenceTypeIds.Organizes]) {
    // Not every server browses backwards. But a fault that may pass would cut the path short, and so rename the tags.
    const [browsed] = await browse(job, [nodeId], { referenceType, inverse: true }).catch((error: unknown) => {
      if (toPlantbusError(error).transient) throw error;
      return [];
    });
    const { statusCode = 'Good', references = [] } = browsed ?? {};
    if (mayPass(statusCode)) throw cannotBrowse(nodeIdText(nodeId), statusCode);
    if (references.length > 0) return references;
  }
  return [];
}

function isTop({ key }: Reference): boolean {
  return key === OBJECTS_FOLDER || key === ROOT_FOLDER;
}

function cannotBrowse(address: string, statusCode: string): PlantbusError {
  return statusError('OPCUA_BROWSE_FAILED', `Cannot browse ${quote(address)}`, statusCode);
}

function tooMany(maxNodes: number): PlantbusError {
  return new PlantbusError(
    'OPCUA_TOO_MANY_NODES',
    `There are more than ${maxNodes} nodes to browse. Start at a folder further down.`,
    { tooLarge: true },
  );
}
