import { PlantbusError, quote, transientError } from '../core/errors';

/**
 * A fault of the set-up is transient too, so that a sender keeps its message until that is mended. These are the faults
 * that pass with nobody's help, which the outbox waits out.
 */
const OUTAGES = new Set([
  'NATS_DISCONNECTED',
  'NATS_TIMEOUT',
  'NATS_BUSY',
  'NATS_STREAM_UNAVAILABLE',
  'NATS_JETSTREAM_UNAVAILABLE',
]);

export function isOutage(error: PlantbusError): boolean {
  return OUTAGES.has(error.code);
}

export function disconnected(cause: string): PlantbusError {
  return transientError('NATS_DISCONNECTED', `NATS is not connected. ${cause}`);
}

export function connectionClosed(): PlantbusError {
  return disconnected('The connection was closed by a deploy or a stop.');
}

export function timedOut(subject: string): PlantbusError {
  return new PlantbusError(
    'NATS_TIMEOUT',
    `No answer came in time for ${quote(subject)}. Check that its stream or responder works, or raise the timeout.`,
    { transient: true, timedOut: true },
  );
}

export function noResponders(subject: string): PlantbusError {
  return transientError(
    'NATS_NO_RESPONDERS',
    `Nobody is listening on ${quote(subject)}. Start the service that answers it, or correct the subject.`,
  );
}

export function noStream(subject: string): PlantbusError {
  return transientError(
    'NATS_NO_STREAM',
    `No stream covers the subject ${quote(subject)}. Declare one on the connection's Streams tab, or correct the subject.`,
  );
}

export function streamUnavailable(subject: string, cause: string): PlantbusError {
  return transientError(
    'NATS_STREAM_UNAVAILABLE',
    `The stream for ${quote(subject)} takes no messages now (${cause}). If this lasts, check its limits and its servers.`,
  );
}

export function forbidden(operation: string, subject: string): PlantbusError {
  return transientError(
    'NATS_PERMISSION_DENIED',
    `This user may not ${operation} to ${quote(subject)}. Allow it on the server, or use another subject.`,
  );
}

export function tooLarge(subject: string, size: number, limit: string): PlantbusError {
  return new PlantbusError(
    'NATS_MESSAGE_TOO_LARGE',
    `The message for ${quote(subject)} has ${size} bytes with its headers, above ${limit}. Send less, or raise that limit.`,
    { tooLarge: true },
  );
}

export function jetStreamOff(): PlantbusError {
  return transientError(
    'NATS_JETSTREAM_OFF',
    'This needs JetStream, which is turned off on the connection. Turn it on there.',
  );
}
