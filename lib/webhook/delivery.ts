import { createHash, randomUUID } from 'node:crypto';
import { quote, toPlantbusError } from '../core/errors';
import { createReceipt, type Outcome, type Response } from '../delivery/receipt';
import { type BodyListener, BodyReader } from './body-reader';
import type { Endpoint } from './endpoint';
import { type Exchange, JSON_TYPE, TEXT_TYPE } from './exchange';
import type { Reading } from './intake';
import { countPublished, countReceived } from './metrics';
import { Refusal, refusalFor } from './refusal';
import type { Claim } from './signature';
import { slug } from './slug';

const FITS_IN_A_HEADER = /^[!-~]{1,128}$/;

/** One webhook, from its first body byte to its answer. */
export class Delivery implements BodyListener {
  private readonly reader: BodyReader;
  private settle: ((outcome: Outcome) => void) | undefined;
  private isOver = false;

  constructor(
    private readonly endpoint: Endpoint,
    readonly exchange: Exchange,
    private readonly claim: Claim | undefined,
  ) {
    this.reader = new BodyReader(exchange.request, endpoint.settings.maxBytes, this);
  }

  onBody(received: Buffer): void {
    const { endpoint, exchange } = this;
    try {
      const bytes = endpoint.intake.verify(exchange, this.claim, received);
      const refusal = this.reader.claim(bytes.length);
      if (refusal) throw refusal;
      const reading = endpoint.intake.read(exchange, bytes);
      if ('envelope' in reading) this.dispatch(reading);
      else if (this.end()) exchange.json(200, reading);
    } catch (thrown) {
      this.onRefusal(endpoint.refusalOf(thrown));
    }
  }

  onRefusal(refusal: Refusal): void {
    if (this.settle) this.settle({ kind: 'retry', error: refusal });
    else if (this.end()) this.endpoint.refuse(this.exchange, refusal);
  }

  onSenderGone(): void {
    if (this.end()) this.endpoint.senderGone();
  }

  private dispatch({ envelope, deliveryId = randomUUID() }: Reading): void {
    const { endpoint, exchange } = this;
    const { settings } = endpoint;
    const { event } = envelope;
    const eventSlug = slug(event);
    countReceived(event);

    const topic = endpoint.router(event, envelope);
    const isUnrouted = topic === undefined && settings.routes.length > 0;
    if (isUnrouted && settings.unrouted === 'refuse') {
      throw new Refusal('unknown_event_type', `Unknown event type ${quote(event)}. Send one that has a route.`);
    }

    const headers = endpoint.intake.withoutSecrets(exchange.request.headers);
    const webhook = { scheme: settings.scheme, path: endpoint.path, deliveryId, headers, event, eventSlug };
    const msg: Record<string, unknown> = {
      payload: envelope,
      webhook: isUnrouted ? { ...webhook, unrouted: true } : webhook,
    };
    if (topic !== undefined) msg.topic = topic;

    const isImmediate = settings.ackMode === 'immediate';
    const receipt = createReceipt('webhook-in', scoped(endpoint.scope, deliveryId), (outcome) => {
      if (outcome.kind === 'accept' && !isUnrouted && !isImmediate) countPublished(topic);
      this.answer(outcome, event);
    });
    msg.receipt = receipt;
    this.settle = receipt.settle;
    // A settled receipt still gives its publishes their ids, and tells them to use the outbox.
    if (isImmediate) receipt.settle({ kind: 'accept' });
    else endpoint.awaitOutcome(this);
    endpoint.flow.send(msg, isUnrouted);
  }

  private answer(outcome: Outcome, event: string): void {
    const { endpoint, exchange } = this;
    if (!this.end()) return;
    const refusal = outcome.kind === 'accept' ? undefined : refusalFor(outcome.kind, outcome.error);
    if (outcome.response) this.respond(outcome.response, refusal);
    if (refusal) return endpoint.refuse(exchange, refusal);

    // Slack shows any body of the answer to the user who typed a command.
    if (endpoint.settings.scheme === 'slack') exchange.reply(200, TEXT_TYPE, '');
    else exchange.reply(202, JSON_TYPE, JSON.stringify({ status: 'accepted', event, request_id: exchange.requestId }));
    endpoint.flow.onAccepted();
  }

  /** The flow's own answer. An exchange sends only its first, so the standard answer follows only if this one fails. */
  private respond({ payload, statusCode }: Response, refusal: Refusal | undefined): void {
    const chosen = Number(statusCode);
    const standard = refusal?.status ?? (this.endpoint.settings.scheme === 'slack' ? 200 : 202);
    const status = Number.isInteger(chosen) && chosen >= 200 && chosen <= 599 ? chosen : standard;
    try {
      if (Buffer.isBuffer(payload)) this.exchange.reply(status, 'application/octet-stream', payload, refusal?.headers);
      else if (typeof payload === 'string' || payload === undefined) {
        this.exchange.reply(status, TEXT_TYPE, payload ?? '', refusal?.headers);
      } else this.exchange.json(status, payload, refusal?.headers);
    } catch (thrown) {
      this.endpoint.flow.log.warn(toPlantbusError(thrown));
    }
  }

  /** True the first time. */
  private end(): boolean {
    if (this.isOver) return false;
    this.isOver = true;
    this.reader.release();
    this.endpoint.forget(this);
    return true;
  }
}

/** The id goes into a NATS header, and is the sender's own text. */
function scoped(scope: string, id: string): string {
  if (FITS_IN_A_HEADER.test(id)) return `${scope}:${id}`;
  return `${scope}#${createHash('sha256').update(id, 'utf16le').digest('base64url')}`;
}
