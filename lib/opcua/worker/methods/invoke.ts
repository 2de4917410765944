import { type CallMethodResult, CallRequest, type CallResponse, type Variant } from 'node-opcua';
import { type Effect, unanswered } from '../../faults';
import { hasStatus, StatusError } from '../../status';
import type { Job } from '../job';
import { statusName } from '../status-codes';
import type { Method } from './signature';

/** A server can say these after it has started the method, or has passed the call on to its device. */
const MAY_HAVE_RUN = [
  'BadCommunicationError',
  'BadConnectionClosed',
  'BadRequestInterrupted',
  'BadRequestTimeout',
  'BadResponseTooLarge',
  'BadSecureChannelClosed',
  'BadSessionClosed',
  'BadShutdown',
  'BadUnknownResponse',
];

/** One Call. A refusal by the method is a result. It rejects with `OPCUA_OUTCOME_UNKNOWN` if the method may have run. */
export async function invoke(job: Job, method: Method, inputs: Variant[], effect: Effect): Promise<CallMethodResult> {
  const request = new CallRequest({ methodsToCall: [method] });
  // Assigned, since the constructor would convert the values again by node-opcua's own rules.
  for (const call of request.methodsToCall ?? []) call.inputArguments = inputs;
  const { results } = await job.send<CallResponse>(request, effect).catch((error: unknown) => {
    const isUnclear = hasStatus(error, 'BadDecodingError')
      ? error.code === 'OPCUA_ANSWER_INVALID'
      : hasStatus(error, ...MAY_HAVE_RUN) && error.code === 'OPCUA_SERVICE_REFUSED';
    throw isUnclear ? unclear((error as StatusError).statusCode, effect) : error;
  });
  const [result] = results ?? [];
  const statusCode = result ? statusName(result.statusCode) : 'BadUnknownResponse';
  if (statusCode === 'BadTimeout') throw unanswered('timeout', effect);
  if (!result || MAY_HAVE_RUN.includes(statusCode)) throw unclear(statusCode, effect);
  return result;
}

function unclear(statusCode: string, effect: Effect): StatusError {
  const transient = effect !== 'changes';
  const remedy = transient ? 'The call may be repeated.' : 'Check the plant before you call the method again.';
  const message = `The call ended with ${statusCode}, so the outcome is unknown. ${remedy}`;
  return new StatusError('OPCUA_OUTCOME_UNKNOWN', statusCode, message, { transient });
}
