/** Errors of the link, and the form in which any error crosses between the threads. */
import { PlantbusError, toPlantbusError, transientError } from '../core/errors';
import { remedyFor, StatusError } from './status';

export interface Fault {
  code: string;
  message: string;
  transient: boolean;
  timedOut: boolean;
  statusCode?: string;
}

/** What a request does to the plant. One that `changes` it must not be sent twice. */
export type Effect = 'none' | 'idempotent' | 'changes';

export function toFault(thrown: unknown): Fault {
  const error = toPlantbusError(thrown);
  const { code, message, transient, timedOut } = error;
  return { code, message, transient, timedOut, ...(error instanceof StatusError && { statusCode: error.statusCode }) };
}

export function fromFault({ code, message, statusCode, ...traits }: Fault): PlantbusError {
  return statusCode ? new StatusError(code, statusCode, message, traits) : new PlantbusError(code, message, traits);
}

export function notConnected(cause?: PlantbusError): StatusError {
  const detail = cause?.message ?? 'Check that it runs, and that its endpoint is right.';
  return new StatusError(
    'OPCUA_NOT_CONNECTED',
    'BadNotConnected',
    `Not connected to the OPC UA server, so nothing was sent. ${detail}`,
    { transient: true },
  );
}

export function notSentInTime(): StatusError {
  return new StatusError(
    'OPCUA_TIMEOUT',
    'BadRequestTimeout',
    'The time was up before the request could be sent. Raise the timeout, or send fewer requests.',
    { transient: true },
  );
}

export function cancelled(): PlantbusError {
  return transientError('OPCUA_CANCELLED', 'The request was given up because its node is closing. Send it again.');
}

export function undecodable(what: string): StatusError {
  const message = `${what} cannot be decoded. ${remedyFor('BadDecodingError')}`;
  return new StatusError('OPCUA_ANSWER_INVALID', 'BadDecodingError', message);
}

/** For a request that was sent and has no answer. */
export function unanswered(reason: 'timeout' | 'lost', effect: Effect): StatusError {
  const timedOut = reason === 'timeout';
  const statusCode = timedOut ? 'BadTimeout' : 'BadCommunicationError';
  const cause = timedOut ? 'The server did not answer in time' : 'The link was lost before the server answered';
  if (effect === 'none') {
    const remedy = timedOut ? 'Raise the timeout, or ask for less at once.' : 'Try again once it is back.';
    const code = timedOut ? 'OPCUA_TIMEOUT' : 'OPCUA_LINK_LOST';
    return new StatusError(code, statusCode, `${cause}. ${remedy}`, { transient: true, timedOut });
  }
  const transient = effect === 'idempotent';
  const remedy = transient
    ? 'It is safe to send again.'
    : 'It is not repeated: check the plant before you send it again.';
  return new StatusError('OPCUA_OUTCOME_UNKNOWN', statusCode, `${cause}, so the outcome is unknown. ${remedy}`, {
    transient,
    timedOut,
  });
}
