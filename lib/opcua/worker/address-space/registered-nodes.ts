import { type NodeId, RegisterNodesRequest, type RegisterNodesResponse } from 'node-opcua';
import type { Job } from '../job';
import { nodeIdText } from './node-ids';

/** Each one costs the server memory until the session ends. */
const MAX_REGISTERED = 10_000;

const registrations = (): Map<string, NodeId> => new Map();

/** The server's short names for these nodes. A node keeps its own id where the server has no such service. */
export async function registered(job: Job, nodeIds: NodeId[]): Promise<NodeId[]> {
  const aliases = job.session.cache(registrations);
  const keyed = nodeIds.map((nodeId) => ({ nodeId, key: nodeIdText(nodeId) }));
  const fresh = keyed.filter(
    ({ key, nodeId }) => !aliases.has(key) && aliases.size < MAX_REGISTERED && aliases.set(key, nodeId),
  );
  const register = async (chunk: typeof keyed): Promise<(NodeId | undefined)[] | null> => {
    const request = new RegisterNodesRequest({ nodesToRegister: chunk.map(({ nodeId }) => nodeId) });
    return (await job.send<RegisterNodesResponse>(request)).registeredNodeIds;
  };
  const answers = await job.split('register', fresh, register, { onFault: () => undefined });
  fresh.forEach(({ key, nodeId }, index) => aliases.set(key, answers[index] ?? nodeId));
  return keyed.map(({ key, nodeId }) => aliases.get(key) ?? nodeId);
}
