/** What clients do, as messages for the flow. */
import { randomUUID } from 'node:crypto';
import { createReceipt, type Outcome } from '../../delivery/receipt';
import type { CallAnswer, ClientCall, ClientWrite } from './protocol';

const STATUS_BY_OUTCOME = { accept: 'Good', retry: 'BadResourceUnavailable', reject: 'BadRequestNotAllowed' };

export function writeMessage({
  topic,
  nodeId,
  value,
  dataType,
  statusCode,
  sourceTimestamp,
  user,
}: ClientWrite): Record<string, unknown> {
  return { event: 'write', topic, nodeId, payload: value, dataType, statusCode, sourceTimestamp, user };
}

export function callMessage(
  { inputs, ...call }: ClientCall,
  answer: (answer: CallAnswer) => void,
): Record<string, unknown> {
  const receipt = createReceipt('opcua-embedded-server', randomUUID(), (outcome) => answer(answerFor(outcome)));
  return { event: 'call', ...call, payload: inputs, receipt };
}

/** A failed call is never answered as Good, and an HTTP status on the message is not meant for us. */
function answerFor({ kind, response }: Outcome): CallAnswer {
  const given = response?.statusCode;
  const isMeant = typeof given === 'string' && (kind === 'accept' ? /^(Good|Uncertain|Bad)/ : /^Bad/).test(given);
  return {
    statusCode: isMeant ? given : STATUS_BY_OUTCOME[kind],
    payload: kind === 'accept' ? response?.payload : undefined,
  };
}
