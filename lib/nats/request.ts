import { PlantbusError, quote } from '../core/errors';
import {
  decodePayload,
  type HeaderRecord,
  headerRecord,
  headerValue,
  type Incoming,
  type PayloadFormat,
} from './message';

/** How NATS services report a failure. */
export const SERVICE_ERROR = { text: 'Nats-Service-Error', code: 'Nats-Service-Error-Code' };

export interface ReplyInfo {
  subject: string;
  replySubject: string;
  reply: string;
  replySize: number;
  headers: HeaderRecord;
}

/** Throws if the responder says that it failed. */
export function checkReply(subject: string, reply: Incoming): Incoming {
  const text = headerValue(reply.headers, SERVICE_ERROR.text);
  if (text === undefined) return reply;
  const code = headerValue(reply.headers, SERVICE_ERROR.code) ?? '500';
  throw new PlantbusError(
    'NATS_SERVICE_ERROR',
    `The responder on ${quote(subject)} failed with code ${code.slice(0, 10)}. It says ${quote(text, 500)}.`,
    { transient: !code.startsWith('4') },
  );
}

export function describeReply(
  subject: string,
  reply: Incoming,
  format: PayloadFormat,
): { payload: unknown; nats: ReplyInfo } {
  const { data, headers } = reply;
  return {
    payload: decodePayload(data, format),
    nats: {
      subject,
      replySubject: reply.subject,
      reply: data.toString(),
      replySize: data.length,
      headers: headerRecord(headers),
    },
  };
}
