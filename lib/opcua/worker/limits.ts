import { VariableIds } from 'node-opcua';
import type { ClientOptions } from '../options';

const NODES_PER_CALL_IF_UNSTATED = 1000;
/** Also where the server allows more, since one huge call holds up all others. */
const MAX_NODES_PER_CALL = 10_000;

export const LIMIT_NODES = {
  read: VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
  write: VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
  browse: VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse,
  subscribe: VariableIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
  register: VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRegisterNodes,
  call: VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerMethodCall,
  history: VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryReadData,
};

export type LimitName = keyof typeof LIMIT_NODES;

/** How many operations one call may hold: the least of the setting, what the server says, and what it has refused. */
export class Limits {
  private readonly known: Partial<Record<LimitName, number>>;

  constructor(options: ClientOptions) {
    this.known = {
      read: options.maxNodesPerRead,
      write: options.maxNodesPerWrite,
      browse: options.maxNodesPerBrowse,
      subscribe: options.maxNodesPerSubscribe,
    };
  }

  get(name: LimitName): number {
    return this.known[name] ?? NODES_PER_CALL_IF_UNSTATED;
  }

  /** Zero, or no value, is a server's way to state no limit. */
  lower(name: LimitName, limit: unknown): void {
    if (typeof limit === 'number' && limit >= 1)
      this.known[name] = Math.min(this.known[name] ?? MAX_NODES_PER_CALL, Math.floor(limit));
  }
}
