/** OPC UA status codes by name, and the errors made of them. */
import { type ErrorTraits, PlantbusError } from '../core/errors';

/** An error that has an OPC UA status, such as `BadNodeIdUnknown`. */
export class StatusError extends PlantbusError {
  constructor(
    code: string,
    readonly statusCode: string,
    message: string,
    traits: ErrorTraits = {},
  ) {
    super(code, message, traits);
  }
}

const PASSING = new Set([
  'BadCommunicationError',
  'BadConnectionClosed',
  'BadDeviceFailure',
  'BadInvalidState',
  'BadNoCommunication',
  'BadNotConnected',
  'BadOutOfMemory',
  'BadOutOfService',
  'BadRequestTimeout',
  'BadResourceUnavailable',
  'BadSecureChannelClosed',
  'BadSecureChannelIdInvalid',
  'BadServerHalted',
  'BadServerNotConnected',
  'BadServerTooBusy',
  'BadSessionClosed',
  'BadSessionIdInvalid',
  'BadSessionNotActivated',
  'BadShutdown',
  'BadTcpServerTooBusy',
  'BadTimeout',
  'BadTooManyOperations',
  'BadTooManySessions',
  'BadWaitingForInitialData',
]);

const REMEDIES: Record<string, string> = {
  BadAttributeIdInvalid: 'Check that the node is a variable, or choose an attribute that it has.',
  BadDecodingError: 'Keep a value within 16 MiB and a million elements, or else tell the maker of the server.',
  BadIndexRangeInvalid: 'Write the index range like 2, 0:4 or 0:1,0:2.',
  BadIndexRangeNoData: 'Keep the index range within the array.',
  BadNodeIdInvalid: 'Check the address against the server, for example with opcua-browse.',
  BadNodeIdUnknown: 'Check the address against the server, for example with opcua-browse.',
  BadNotReadable: 'Make the tag readable on the server.',
  BadNotWritable: 'Make the tag writable on the server.',
  BadOutOfRange: 'Keep the value within the range that the server allows.',
  BadSecurityModeInsufficient: 'Use the security mode SignAndEncrypt.',
  BadServiceUnsupported: 'This server does not have that service.',
  BadTcpMessageTooLarge: 'Send a smaller value, or a part of it with an index range.',
  BadTooManyMonitoredItems: 'Monitor fewer tags, or raise the limit on the server.',
  BadTooManySessions: 'Close other clients, or wait until their sessions expire.',
  BadTooManySubscriptions: 'Use fewer publishing intervals, or raise the limit on the server.',
  BadTypeMismatch: "Set the data type to auto, or to the tag's type.",
  BadUserAccessDenied: 'Log in as a user who has that right.',
  BadWriteNotSupported: 'Write the whole value, without a timestamp or an index range.',
};

export function isGood(statusCode: string): boolean {
  return statusCode.startsWith('Good');
}

export function isBad(statusCode: string): boolean {
  return statusCode.startsWith('Bad');
}

export function mayPass(statusCode: string): boolean {
  return PASSING.has(statusCode);
}

/** A server says this when it has given up waiting for its own device, which may have done the work. */
export function gaveUpWaiting(statusCode: string): boolean {
  return statusCode === 'BadTimeout' || statusCode === 'BadRequestTimeout';
}

export function remedyFor(statusCode: string): string {
  return REMEDIES[statusCode] ?? (mayPass(statusCode) ? 'This may pass: try again.' : "Look in the server's log.");
}

/** `cause` is the first sentence, without the status and the full stop. */
export function statusError(code: string, cause: string, statusCode: string): StatusError {
  return new StatusError(code, statusCode, `${cause}: ${statusCode}. ${remedyFor(statusCode)}`, {
    transient: mayPass(statusCode),
  });
}

export function hasStatus(error: unknown, ...statusCodes: string[]): error is StatusError {
  return error instanceof StatusError && statusCodes.includes(error.statusCode);
}
