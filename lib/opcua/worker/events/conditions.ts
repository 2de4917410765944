/** The methods of Part 9. They are called by their standard ids, since a condition need not be in the address space. */
import { DataType, LocalizedText, makeNodeId, MethodIds, type NodeId, Variant } from 'node-opcua';
import { quote } from '../../../core/errors';
import { callRemedy } from '../../call/status-info';
import { isBad, mayPass, StatusError } from '../../status';
import { childNamed } from '../address-space/browse';
import { nodeIdText } from '../address-space/node-ids';
import { simpleType } from '../codec/types';
import type { Job } from '../job';
import { invoke } from '../methods/invoke';
import { statusName } from '../status-codes';
import { CONDITION_TYPE } from './event-types';

const METHODS = {
  acknowledge: { name: 'Acknowledge', id: MethodIds.AcknowledgeableConditionType_Acknowledge },
  confirm: { name: 'Confirm', id: MethodIds.AcknowledgeableConditionType_Confirm },
  comment: { name: 'AddComment', id: MethodIds.ConditionType_AddComment },
};

export interface ConditionRequest {
  action: keyof typeof METHODS;
  conditionId: string;
  /** Base64 text or bytes. */
  eventId: unknown;
  comment: string;
}

/** Gives the status, also of a call that failed as a whole. */
export async function refreshConditions(job: Job, subscriptionId: number): Promise<string> {
  const method = { objectId: CONDITION_TYPE, methodId: makeNodeId(MethodIds.ConditionType_ConditionRefresh) };
  try {
    const result = await invoke(
      job,
      method,
      [new Variant({ dataType: DataType.UInt32, value: subscriptionId })],
      'none',
    );
    return statusName(result.statusCode);
  } catch (error) {
    if (error instanceof StatusError) return error.statusCode;
    throw error;
  }
}

export async function locateCondition(job: Job, address: string): Promise<string> {
  return nodeIdText(await job.session.resolver.resolve(job, address));
}

export async function answerCondition(job: Job, request: ConditionRequest): Promise<string> {
  const { codec, resolver } = job.session;
  const { name, id } = METHODS[request.action];
  const objectId = await resolver.resolve(job, request.conditionId);
  const inputs = [
    await codec.encode(job, request.eventId, { type: simpleType(DataType.ByteString), label: 'the eventId' }),
    // A null comment leaves the condition's last one as it is (Part 9, 5.7.3).
    new Variant({ dataType: DataType.LocalizedText, value: new LocalizedText({ text: request.comment || null }) }),
  ];
  const call = async (methodId: NodeId): Promise<string> =>
    statusName((await invoke(job, { objectId, methodId }, inputs, 'changes')).statusCode);

  let statusCode = await call(makeNodeId(id));
  // Some servers know only the condition's own method node.
  const own = statusCode === 'BadMethodInvalid' ? await childNamed(job, objectId, name) : undefined;
  if (own) statusCode = await call(own.nodeId);
  if (!isBad(statusCode)) return statusCode;
  const message = `The server refused ${name} for ${quote(request.conditionId)}: ${statusCode}. ${callRemedy(statusCode)}`;
  throw new StatusError('OPCUA_CONDITION_REFUSED', statusCode, message, { transient: mayPass(statusCode) });
}
