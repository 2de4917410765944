/** JetStream's management API, over a session's own requests so that every failure is worded the same way. */
import type { ApiError } from 'nats';
import type { StreamMsgResponse } from 'nats/lib/jetstream/jsapi_types';
import { PlantbusError } from '../../core/errors';
import type { HeaderLine } from '../../template/render';
import { NO_BYTES, parseHeaders } from '../message';
import type { Session } from './session';

export const API_TIMEOUT_MS = 5000;
export const API_CODE = { consumerNotFound: 10014, noMessage: 10037, streamNameInUse: 10058, streamNotFound: 10059 };

export class JetStreamError extends PlantbusError {
  readonly apiCode: number | undefined;
  readonly description: string;
  /** Nothing listens on the API at all. */
  readonly isUnanswered: boolean;

  constructor(operation: string, refusal?: ApiError) {
    const description = refusal?.description ?? 'nothing answers';
    const [code, verdict] =
      !refusal || refusal.code === 503
        ? ['NATS_JETSTREAM_UNAVAILABLE', 'is not available for']
        : ['NATS_JETSTREAM_REFUSED', 'refused'];
    super(code, `JetStream ${verdict} ${operation} (${description}). Check the settings and the server's log.`, {
      transient: true,
    });
    this.apiCode = refusal?.err_code;
    this.description = description;
    this.isUnanswered = !refusal;
  }
}

export interface StoredMessage {
  subject: string;
  sequence: number;
  timestamp: string;
  headers: readonly HeaderLine[];
  data: Buffer;
}

export async function callApi<T>(
  session: Session,
  operation: string,
  body?: object,
  timeoutMs = API_TIMEOUT_MS,
): Promise<T> {
  const data = body ? Buffer.from(JSON.stringify(body)) : NO_BYTES;
  const request = { subject: `${session.apiPrefix}.${operation}`, data, headers: '', id: undefined };
  const reply = await session.request(request, timeoutMs).catch((error: PlantbusError) => {
    throw error.code === 'NATS_NO_RESPONDERS' ? new JetStreamError(operation) : error;
  });
  const response = JSON.parse(reply.data.toString()) as T & { error?: ApiError };
  if (response.error) throw new JetStreamError(operation, response.error);
  return response;
}

/** Gives undefined instead of the API's error for something that does not exist. */
export async function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    const { consumerNotFound, noMessage, streamNotFound } = API_CODE;
    const apiCode = error instanceof JetStreamError ? error.apiCode : undefined;
    if (apiCode === consumerNotFound || apiCode === noMessage || apiCode === streamNotFound) return undefined;
    throw error;
  }
}

/** The streams whose subjects overlap this one. */
export async function streamsOn(session: Session, subject: string): Promise<string[]> {
  return (await callApi<{ streams: string[] | null }>(session, 'STREAM.NAMES', { subject })).streams ?? [];
}

export async function getMessage(
  session: Session,
  stream: string,
  query: { seq?: number; last_by_subj?: string; next_by_subj?: string },
): Promise<StoredMessage | undefined> {
  const response = await unlessMissing(callApi<StreamMsgResponse>(session, `STREAM.MSG.GET.${stream}`, query));
  if (!response) return undefined;
  const { subject, seq: sequence, time, hdrs = '', data = '' } = response.message;
  const { headers } = parseHeaders(Buffer.from(hdrs, 'base64').toString());
  return { subject, sequence, timestamp: new Date(time).toISOString(), headers, data: Buffer.from(data, 'base64') };
}

export function toNanos(ms: number): number {
  return Math.round(ms) * 1e6;
}
