import {
  AttributeIds,
  type DataValue,
  type NodeId,
  ReadRequest,
  type ReadResponse,
  type ReadValueIdOptions,
  TimestampsToReturn,
} from 'node-opcua';
import type { Job } from '../job';
import { isBadStatus } from '../status-codes';

export function readAttributes(job: Job, items: ReadValueIdOptions[], maxAgeMs = 0): Promise<DataValue[]> {
  return job.split('read', items, async (nodesToRead) => {
    const request = new ReadRequest({ nodesToRead, maxAge: maxAgeMs, timestampsToReturn: TimestampsToReturn.Both });
    return (await job.send<ReadResponse>(request)).results;
  });
}

/** The value as node-opcua decodes it, or undefined if it is bad. For what the client itself needs to know. */
export function rawValue(dataValue: DataValue | undefined): unknown {
  return dataValue && !isBadStatus(dataValue.statusCode) ? (dataValue.value.value as unknown) : undefined;
}

export async function readValues(job: Job, nodeIds: NodeId[], attributeId = AttributeIds.Value): Promise<unknown[]> {
  const items = nodeIds.map((nodeId) => ({ nodeId, attributeId }));
  return (await readAttributes(job, items)).map(rawValue);
}
