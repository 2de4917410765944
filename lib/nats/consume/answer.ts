import { type PlantbusError, toPlantbusError } from '../../core/errors';
import type { Log } from '../../core/log';
import type { Outcome } from '../../delivery/receipt';
import type { Session } from '../link/session';
import { encodePayload, headerLine, headerValue, ID_HEADER, type Incoming, NO_BYTES } from '../message';
import { SERVICE_ERROR } from '../request';

/** A JetStream publish has a reply subject too, but that is for its stream's ack. */
export function isRequest({ replyTo, headers }: Incoming): boolean {
  return replyTo !== '' && headerValue(headers, ID_HEADER) === undefined;
}

/** A plain accept sends nothing: the flow may only be watching a subject that another service answers. */
export function answer(session: Session | undefined, request: Incoming, outcome: Outcome, log: Log): void {
  if (!session || request.replyTo === '') return;
  const reply = { subject: request.replyTo, data: NO_BYTES, headers: '', id: undefined };
  try {
    if (outcome.response) reply.data = encodePayload(outcome.response.payload);
    else if (outcome.kind !== 'accept' && isRequest(request)) reply.headers = errorHeaders(outcome.error);
    else return;
    session.send(reply);
  } catch (thrown) {
    const error = toPlantbusError(thrown);
    log.error(error);
    if (outcome.response) answer(session, request, { kind: 'reject', error }, log);
  }
}

function errorHeaders(error: PlantbusError): string {
  const text = error.toString().slice(0, 1000);
  return (
    headerLine(SERVICE_ERROR.text, text.replace(/[\r\n]+/g, ' ')) +
    headerLine(SERVICE_ERROR.code, error.transient ? '503' : '400')
  );
}
