/** HistoryRead, one page at a time. The flow's side keeps the place, so a read can outlast a link and this thread. */
import { randomUUID } from 'node:crypto';
import {
  AccessLevelFlag,
  AttributeIds,
  HistoryData,
  HistoryReadRequest,
  type HistoryReadResponse,
  type HistoryReadResult,
  makeNodeId,
  type NodeId,
  ObjectIds,
  ReadProcessedDetails,
  ReadRawModifiedDetails,
  TimestampsToReturn,
  VariableIds,
} from 'node-opcua';
import { toFault } from '../../faults';
import type { Continuation, HistoryPage, HistoryQuery, HistoryRow, HistoryTag } from '../../history/protocol';
import { StatusError } from '../../status';
import { identityOf } from '../address-space/node-ids';
import { readValues } from '../address-space/read';
import { breakageOf } from '../codec/broken-values';
import { epochMs } from '../codec/times';
import type { Job } from '../job';
import { statusName } from '../status-codes';

type PageRequest = HistoryQuery & { continuation?: Continuation };

const TIMESTAMP_REFUSALS = ['BadTimestampNotSupported', 'BadTimestampsToReturnInvalid', 'BadInvalidTimestampArgument'];

const historian = (): { session: string; timestamps: TimestampsToReturn } => ({
  session: randomUUID(),
  timestamps: TimestampsToReturn.Both,
});

/** `now` is the server's time, by which its history goes. A PLC's clock is often minutes from ours. */
export async function historyTags(
  job: Job,
  items: { nodeId: string; name: string }[],
): Promise<{ now: number; tags: HistoryTag[] }> {
  const resolved = await job.session.resolver.resolveEach(
    job,
    items.map(({ nodeId }) => nodeId),
  );
  const nodeIds = resolved.filter((each): each is NodeId => !(each instanceof StatusError));
  const [[time], levels, historizing] = await Promise.all([
    readValues(job, [makeNodeId(VariableIds.Server_ServerStatus_CurrentTime)]),
    readValues(job, nodeIds, AttributeIds.AccessLevel),
    readValues(job, nodeIds, AttributeIds.Historizing),
  ]);
  let at = -1;
  const tags = items.map(({ name, nodeId: address }, index): HistoryTag => {
    const nodeId = resolved[index] as NodeId | StatusError;
    if (nodeId instanceof StatusError) return { fault: toFault(nodeId), mayHaveHistory: false };
    const level = levels[++at];
    const mayHaveHistory =
      typeof level !== 'number' || (level & AccessLevelFlag.HistoryRead) !== 0 || historizing[at] === true;
    return {
      identity: identityOf(name || address, nodeId),
      address: job.session.namespaces.uriForm(nodeId),
      mayHaveHistory,
    };
  });
  return { now: (time instanceof Date && epochMs(time)) || Date.now(), tags };
}

/** A refusal, also of the whole service, is the page's status. */
export async function historyPage(job: Job, request: PageRequest): Promise<HistoryPage> {
  const state = job.session.cache(historian);
  if (request.continuation && request.continuation.session !== state.session) {
    return { statusCode: 'BadContinuationPointInvalid', rows: [] };
  }
  const nodeId = await job.session.resolver.resolve(job, request.nodeId);
  const { timestamps } = state;
  const result = await send(job, nodeId, request, false).catch((error: unknown) => {
    if (error instanceof StatusError && error.code === 'OPCUA_SERVICE_REFUSED') return error.statusCode;
    throw error;
  });
  const statusCode =
    typeof result === 'string' ? result : result ? statusName(result.statusCode) : 'BadUnknownResponse';
  // Many historians keep no server timestamps, and then refuse to be asked for both (Part 11, 4.3).
  if (TIMESTAMP_REFUSALS.includes(statusCode) && timestamps === TimestampsToReturn.Both) {
    state.timestamps = TimestampsToReturn.Source;
    return historyPage(job, request);
  }
  if (statusCode === 'BadNodeIdUnknown') job.session.resolver.forget(request.nodeId);
  if (typeof result !== 'object') return { statusCode, rows: [] };

  const { continuationPoint: bytes, historyData } = result;
  if (breakageOf(historyData)) return { statusCode: 'BadDecodingError', rows: [] };
  const dataValues = (historyData instanceof HistoryData && historyData.dataValues) || [];
  const readings = await job.session.codec.readings(job, dataValues, () => nodeId);
  const rows: HistoryRow[] = [];
  dataValues.forEach(({ sourceTimestamp, serverTimestamp }, index) => {
    const row = Object.assign(readings[index] as HistoryRow, { time: epochMs(sourceTimestamp) });
    if (Number.isNaN(row.time)) row.time = epochMs(serverTimestamp);
    if (!row.statusCode.startsWith('BadBound')) rows.push(row);
  });
  // A copy, since a view would take the whole message with it to the other thread.
  return {
    statusCode,
    rows,
    ...(bytes?.length > 0 && { continuation: { bytes: new Uint8Array(bytes), session: state.session } }),
  };
}

export async function releaseHistory(job: Job, request: PageRequest): Promise<void> {
  if (request.continuation?.session !== job.session.cache(historian).session) return;
  await send(job, await job.session.resolver.resolve(job, request.nodeId), request, true);
}

async function send(
  job: Job,
  nodeId: NodeId,
  query: PageRequest,
  release: boolean,
): Promise<HistoryReadResult | undefined> {
  const { aggregate, continuation } = query;
  const range = { startTime: new Date(query.from), endTime: new Date(query.to) };
  const request = new HistoryReadRequest({
    historyReadDetails:
      aggregate === 'Raw'
        ? new ReadRawModifiedDetails({
            ...range,
            numValuesPerNode: query.pageSize,
            isReadModified: false,
            returnBounds: false,
          })
        : new ReadProcessedDetails({
            ...range,
            processingInterval: query.resampleMs,
            aggregateType: [makeNodeId(ObjectIds[`AggregateFunction_${aggregate}`])],
            aggregateConfiguration: { useServerCapabilitiesDefaults: true },
          }),
    timestampsToReturn: job.session.cache(historian).timestamps,
    releaseContinuationPoints: release,
    nodesToRead: [{ nodeId, continuationPoint: continuation && Buffer.from(continuation.bytes) }],
  });
  return (await job.send<HistoryReadResponse>(request)).results?.[0];
}
