/** The Browse service, with its continuation points followed or released. */
import {
  BrowseDirection,
  BrowseNextRequest,
  type BrowseNextResponse,
  BrowseRequest,
  type BrowseResponse,
  type BrowseResult,
  type ExpandedNodeId,
  makeNodeId,
  NodeClass,
  NodeId,
  type QualifiedName,
  ReferenceTypeIds,
} from 'node-opcua';
import { PlantbusError } from '../../../core/errors';
import type { Job } from '../job';
import { isBadStatus, statusName } from '../status-codes';
import { ignore } from '../../turns';
import { nodeIdText } from './node-ids';

const REFERENCES_PER_PAGE = 1000;
const NODES_PER_ROUND = 500;
const ALL_FIELDS = 0x3f;
/** A server may give a few pages with nothing new, as when it filters, but not for ever. */
const MAX_PAGES_WITHOUT_NEWS = 20;
const MAX_REFERENCES = 1_000_000;
const LOST_ITS_PLACE = ['BadNoContinuationPoints', 'BadContinuationPointInvalid'];

export interface Reference {
  nodeId: NodeId;
  /** The NodeId as text. */
  key: string;
  browseName: QualifiedName;
  displayName: string;
  nodeClass: NodeClass;
  typeDefinition: NodeId | undefined;
}

export interface Browsed {
  statusCode: string;
  /** Each target once, in the server's order. */
  references: Reference[];
}

export interface BrowseFilter {
  /** Hierarchical references by default. Subtypes are included. */
  referenceType?: ReferenceTypeIds;
  inverse?: boolean;
  /** Stops paging once a node has this many. */
  maxReferences?: number;
}

interface Cursor {
  statusCode: string;
  found: Map<string, Reference>;
  point: Buffer | undefined;
  pagesWithoutNews: number;
}

export async function browse(job: Job, nodeIds: NodeId[], filter: BrowseFilter = {}): Promise<Browsed[]> {
  const results: Browsed[] = [];
  for (let start = 0; start < nodeIds.length; start += NODES_PER_ROUND) {
    const round = nodeIds.slice(start, start + NODES_PER_ROUND);
    results.push(...(await job.split('browse', round, (chunk) => inTurn(job, chunk, filter))));
  }
  // With few continuation points, the nodes of one call take them from each other.
  for (const [index, nodeId] of nodeIds.entries()) {
    if (!LOST_ITS_PLACE.includes(results[index]?.statusCode ?? '')) continue;
    results.splice(index, 1, ...(await inTurn(job, [nodeId], filter)));
  }
  return results;
}

/** Nothing if the node cannot be browsed. */
export async function referencesOf(job: Job, nodeId: NodeId, filter?: BrowseFilter): Promise<Reference[]> {
  return (await browse(job, [nodeId], filter))[0]?.references ?? [];
}

/** The first property or component with this name, in any namespace. */
export async function childNamed(job: Job, nodeId: NodeId, ...names: string[]): Promise<Reference | undefined> {
  return (await referencesOf(job, nodeId)).find(({ browseName }) => names.includes(browseName.name ?? ''));
}

function inTurn(job: Job, nodeIds: NodeId[], filter: BrowseFilter): Promise<Browsed[]> {
  return job.within(job.session.browsing.take(() => browseToEnd(job, nodeIds, filter)));
}

async function browseToEnd(job: Job, nodeIds: NodeId[], filter: BrowseFilter): Promise<Browsed[]> {
  const { referenceType = ReferenceTypeIds.HierarchicalReferences, maxReferences = MAX_REFERENCES } = filter;
  const request = new BrowseRequest({
    requestedMaxReferencesPerNode: Math.min(REFERENCES_PER_PAGE, maxReferences),
    nodesToBrowse: nodeIds.map((nodeId) => ({
      nodeId,
      referenceTypeId: makeNodeId(referenceType),
      includeSubtypes: true,
      browseDirection: filter.inverse ? BrowseDirection.Inverse : BrowseDirection.Forward,
      nodeClassMask: 0,
      resultMask: ALL_FIELDS,
    })),
  });
  const { results } = await job.send<BrowseResponse>(request);
  const cursors = (results ?? []).map((result) => {
    const cursor: Cursor = { statusCode: 'Good', found: new Map(), point: undefined, pagesWithoutNews: 0 };
    takePage(job, cursor, result);
    return cursor;
  });
  try {
    for (const cursor of cursors) {
      while (cursor.point && cursor.found.size < maxReferences) {
        if (cursor.pagesWithoutNews > MAX_PAGES_WITHOUT_NEWS) throw endless();
        const next = await job.send<BrowseNextResponse>(
          new BrowseNextRequest({ continuationPoints: [cursor.point], releaseContinuationPoints: false }),
        );
        takePage(job, cursor, next.results?.[0]);
      }
    }
  } finally {
    const continuationPoints = cursors.flatMap(({ point }) => point ?? []);
    if (continuationPoints.length > 0) {
      const release = new BrowseNextRequest({ continuationPoints, releaseContinuationPoints: true });
      await job.session.background.send(release).catch(ignore);
    }
  }
  return cursors.map(({ statusCode, found }) => ({ statusCode, references: [...found.values()] }));
}

function takePage(job: Job, cursor: Cursor, page: BrowseResult | undefined): void {
  const before = cursor.found.size;
  if (!page || isBadStatus(page.statusCode))
    cursor.statusCode = page ? statusName(page.statusCode) : 'BadUnknownResponse';
  cursor.point = page?.continuationPoint?.length && cursor.statusCode === 'Good' ? page.continuationPoint : undefined;
  for (const { nodeId: target, browseName, displayName, nodeClass, typeDefinition } of page?.references ?? []) {
    const nodeId = localNodeId(job, target);
    if (!nodeId) continue;
    const key = nodeIdText(nodeId);
    cursor.found.set(key, {
      nodeId,
      key,
      browseName,
      displayName: displayName.text ?? browseName.name ?? '',
      nodeClass: nodeClass ?? NodeClass.Unspecified,
      typeDefinition: localNodeId(job, typeDefinition),
    });
  }
  cursor.pagesWithoutNews = cursor.found.size === before ? cursor.pagesWithoutNews + 1 : 0;
}

/** Undefined for no node, and for one on another server. */
function localNodeId(job: Job, id: ExpandedNodeId): NodeId | undefined {
  const namespace = id.namespaceUri ? job.session.namespaces.indexOf(id.namespaceUri) : id.namespace;
  if (id.serverIndex || namespace === undefined || (namespace === 0 && id.value === 0)) return undefined;
  return new NodeId(id.identifierType, id.value, namespace);
}

function endless(): PlantbusError {
  return new PlantbusError(
    'OPCUA_ANSWER_INVALID',
    'The server keeps giving browse pages with nothing new in them. Browse a smaller folder, or list the tags.',
  );
}
