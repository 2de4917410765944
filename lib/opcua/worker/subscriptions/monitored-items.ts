/** CreateMonitoredItems and DeleteMonitoredItems. */
import {
  AttributeIds,
  CreateMonitoredItemsRequest,
  type CreateMonitoredItemsResponse,
  DeleteMonitoredItemsRequest,
  type DeleteMonitoredItemsResponse,
  type ExtensionObject,
  MonitoringMode,
  type NodeId,
  TimestampsToReturn,
} from 'node-opcua';
import type { Job } from '../job';
import { isBadStatus, statusName } from '../status-codes';
import type { LiveItem, ServerSubscription } from './server-subscription';

export interface ItemSpec<Key> {
  key: Key;
  nodeId: NodeId;
  /** `Value` by default, and `EventNotifier` for events. */
  attributeId?: AttributeIds;
  samplingIntervalMs: number;
  queueSize: number;
  discardOldest: boolean;
  filter?: ExtensionObject;
}

export interface ItemResult {
  statusCode: string;
  /** Only for an item that was created. */
  granted?: { subscriptionId: number; publishingIntervalMs: number; samplingIntervalMs: number; queueSize: number };
}

/** One call. Each item that is created gets its `monitoredItemId`. */
export async function createItems(
  job: Job,
  { id: subscriptionId, granted }: ServerSubscription,
  entries: { spec: ItemSpec<unknown>; item: LiveItem }[],
): Promise<ItemResult[]> {
  const request = new CreateMonitoredItemsRequest({
    subscriptionId,
    timestampsToReturn: TimestampsToReturn.Both,
    itemsToCreate: entries.map(({ spec, item }) => ({
      itemToMonitor: { nodeId: spec.nodeId, attributeId: spec.attributeId ?? AttributeIds.Value },
      monitoringMode: MonitoringMode.Reporting,
      requestedParameters: {
        clientHandle: item.clientHandle,
        samplingInterval: spec.samplingIntervalMs,
        queueSize: spec.queueSize,
        discardOldest: spec.discardOldest,
        filter: spec.filter,
      },
    })),
  });
  const { results } = await job.send<CreateMonitoredItemsResponse>(request);
  return (results ?? []).map((result, index) => {
    const statusCode = statusName(result.statusCode);
    const item = entries[index]?.item;
    if (!item || isBadStatus(result.statusCode)) return { statusCode };
    item.monitoredItemId = result.monitoredItemId;
    const { revisedSamplingInterval: samplingIntervalMs, revisedQueueSize: queueSize } = result;
    const { publishingIntervalMs } = granted;
    return { statusCode, granted: { subscriptionId, publishingIntervalMs, samplingIntervalMs, queueSize } };
  });
}

/** Gives false if the server may still hold some of them. */
export function deleteItems(job: Job, { id: subscriptionId }: ServerSubscription, ids: number[]): Promise<boolean> {
  const deleting = job.split('subscribe', ids, async (monitoredItemIds) => {
    const request = new DeleteMonitoredItemsRequest({ subscriptionId, monitoredItemIds });
    return (await job.send<DeleteMonitoredItemsResponse>(request)).results;
  });
  return deleting.then(
    () => true,
    () => false,
  );
}
