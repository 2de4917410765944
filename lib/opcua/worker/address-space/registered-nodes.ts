import { type NodeId, RegisterNodesRequest, type RegisterNodesResponse, sameNodeId } from 'node-opcua';
import type { Login } from '../connect/login';
import type { Job } from '../job';

/** Each one costs the server memory until the session ends. */
const MAX_REGISTERED = 10_000;

/** By login, since a resumed session still has its own. Null for a node that keeps its id. */
const registrations = new WeakMap<Login, Map<string, NodeId | null>>();

/** The server's short names for these nodes. A node keeps its own id where the server has no such service. */
export async function registered(job: Job, nodeIds: NodeId[]): Promise<NodeId[]> {
  const { login, namespaces } = job.session;
  const aliases = registrations.get(login) ?? new Map<string, NodeId | null>();
  registrations.set(login, aliases);
  const keyed = nodeIds.map((nodeId) => ({ nodeId, key: namespaces.uriForm(nodeId) }));
  const fresh = keyed.filter(({ key }) => !aliases.has(key) && aliases.size < MAX_REGISTERED && aliases.set(key, null));
  const register = async (chunk: typeof keyed): Promise<(NodeId | undefined)[] | null> => {
    const request = new RegisterNodesRequest({ nodesToRegister: chunk.map(({ nodeId }) => nodeId) });
    return (await job.send<RegisterNodesResponse>(request)).registeredNodeIds;
  };
  const answers = await job.split('register', fresh, register, { onFault: () => undefined });
  for (const [index, { key, nodeId }] of fresh.entries()) {
    const alias = answers[index];
    if (alias && !sameNodeId(alias, nodeId)) aliases.set(key, alias);
  }
  return keyed.map(({ key, nodeId }) => aliases.get(key) ?? nodeId);
}

/** A short name may die with its node, as in a download to the PLC, and stay dead when the node is back. */
export function dropAlias({ session }: Job, nodeId: NodeId): void {
  const aliases = registrations.get(session.login);
  const key = session.namespaces.uriForm(nodeId);
  if (aliases?.has(key)) aliases.set(key, null);
}
