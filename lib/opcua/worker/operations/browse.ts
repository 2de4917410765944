import { NodeClass } from 'node-opcua';
import { StatusError } from '../../status';
import { nodeIdText, qualifiedNameText } from '../address-space/node-ids';
import { startAt, walk } from '../address-space/walk';
import type { Job } from '../job';

export interface BrowseRequest {
  nodeId: string;
  /** 1 for the children only. */
  maxDepth: number;
  maxNodes: number;
  /** Gives each NodeId with its namespace's URI. */
  byUri?: boolean;
}

export interface BrowsedNode {
  nodeId: string;
  browseName: string;
  displayName: string;
  nodeClass: string;
  typeDefinition: string | null;
  path: string;
}

/** Reports the number of nodes found so far. */
export async function browseTree(job: Job, { nodeId, byUri, ...limits }: BrowseRequest): Promise<BrowsedNode[]> {
  const found = await walk(job, [await startAt(job, nodeId)], { ...limits, onProgress: (count) => job.report(count) });
  return found.map((node) => ({
    nodeId: byUri ? job.session.namespaces.uriForm(node.nodeId) : node.key,
    browseName: qualifiedNameText(node.browseName),
    displayName: node.displayName,
    nodeClass: NodeClass[node.nodeClass] ?? 'Unspecified',
    typeDefinition: node.typeDefinition ? nodeIdText(node.typeDefinition) : null,
    path: node.path,
  }));
}

export interface Translation {
  path: string;
  nodeId: string | null;
  statusCode: string;
  message?: string;
}

export async function translate(job: Job, paths: string[]): Promise<Translation[]> {
  const results = await job.session.resolver.resolveEach(job, paths);
  return results.map((result, index) => {
    const path = paths[index] ?? '';
    return result instanceof StatusError
      ? { path, nodeId: null, statusCode: result.statusCode, message: result.message }
      : { path, nodeId: nodeIdText(result), statusCode: 'Good' };
  });
}
