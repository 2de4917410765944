import { PlantbusError } from '../core/errors';

/** Each reason is also a value of the `reason` label of `webhooks_failed_total`. */
const STATUS = {
  invalid_request: 400,
  invalid_signature: 401,
  invalid_key: 401,
  not_found: 404,
  wrong_method: 405,
  slow_sender: 408,
  too_large: 413,
  unsupported_encoding: 415,
  invalid_payload: 422,
  unknown_event_type: 422,
  rejected: 422,
  rate_limited: 429,
  busy: 503,
  nats_not_connected: 503,
  publish_timeout: 503,
  not_stored: 503,
  shutting_down: 503,
} as const;

export type Reason = keyof typeof STATUS;

const RETRY_AFTER_SECONDS = 5;

/** Why a request is not accepted. Its message is the `detail` that the sender reads. */
export class Refusal extends PlantbusError {
  readonly status: number;
  readonly headers: readonly string[];

  /** `headers` alternates names and values. */
  constructor(
    readonly reason: Reason,
    detail: string,
    headers?: readonly string[],
  ) {
    super(`WEBHOOK_${reason.toUpperCase()}`, detail);
    this.status = STATUS[reason];
    this.headers = headers ?? (this.status === 503 ? ['Retry-After', String(RETRY_AFTER_SECONDS)] : []);
  }
}

export function invalidPayload(detail: string): Refusal {
  return new Refusal('invalid_payload', detail);
}

export function tooLarge(maxBytes: number): Refusal {
  return new Refusal('too_large', `The body is larger than ${maxBytes} bytes. Send less, or have maxBytes raised.`);
}

export function shuttingDown(): Refusal {
  return new Refusal('shutting_down', 'The service is shutting down or being deployed. Send the request again.');
}

/** The fault's own text can name servers and files, so only its code goes to the sender. */
export function refusalFor(kind: 'retry' | 'reject', error: PlantbusError): Refusal {
  if (error instanceof Refusal) return error;
  if (kind === 'reject') return new Refusal(error.tooLarge ? 'too_large' : 'rejected', error.message);
  const isAway = error.code === 'NATS_DISCONNECTED';
  const reason = error.timedOut ? 'publish_timeout' : isAway ? 'nats_not_connected' : 'not_stored';
  return new Refusal(reason, `The request could not be completed now (${error.code}). Send it again later.`);
}
