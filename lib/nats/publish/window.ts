/** The hot path: plain publishes with a reply subject, many in flight at once. */
import type { ApiError } from 'nats';
import { PlantbusError, quote, transientError } from '../../core/errors';
import { Fifo } from '../../core/fifo';
import { noResponders, streamUnavailable, timedOut, tooLarge } from '../errors';
import { Deadlines } from '../link/deadlines';
import type { Waiter } from '../link/pending';
import type { Session } from '../link/session';
import { type Incoming, type Outgoing, sizeOf } from '../message';

export const WINDOW = { messages: 2048, bytes: 8 * 2 ** 20 };
const MAX_WAITING = { messages: 250_000, bytes: 256 * 2 ** 20 };
const BUSY = transientError('NATS_BUSY', 'Too many messages already wait for NATS. Slow their source.');
const OVER_STREAM_LIMIT = /message (size )?exceeds max|message too? large|header size exceeds/;

export interface Ack {
  stream: string;
  seq: number;
  duplicate?: boolean;
}

export interface Ticket {
  readonly message: Outgoing;
  readonly jetstream: boolean;
  readonly deadline: number;
  /** Its owner has taken it back, so it is no longer worth sending. */
  readonly isWithdrawn?: boolean;
  /** Without JetStream there is no ack. */
  confirm(ack: Ack | undefined): void;
  fail(error: PlantbusError): void;
}

/** Sends tickets in order on one session, with a bound on those that are not yet confirmed. */
export class PublishWindow {
  private readonly waiting = new Fifo<Ticket>();
  private readonly deadlines = new Deadlines((now) => this.sweep(now));
  private waitingBytes = 0;
  private inFlight = 0;
  private inFlightBytes = 0;
  private isPumping = false;

  constructor(readonly session: Session) {}

  send(ticket: Ticket): void {
    if (this.waiting.length === 0 && this.hasRoom) this.launch(ticket);
    else if (this.waiting.length >= MAX_WAITING.messages || this.waitingBytes >= MAX_WAITING.bytes) ticket.fail(BUSY);
    else this.wait(ticket);
  }

  /** Frees a ticket's place after its owner has been told. A session that has ended fails all that wait, one by one. */
  release(bytes: number): void {
    this.inFlight--;
    this.inFlightBytes -= bytes;
    if (this.isPumping || this.waiting.length === 0) return;
    this.isPumping = true;
    for (let next; this.hasRoom && (next = this.waiting.shift());) {
      this.waitingBytes -= next.message.data.length;
      if (!next.isWithdrawn) this.launch(next);
    }
    this.isPumping = false;
    if (this.waiting.length === 0) this.deadlines.stop();
  }

  private get hasRoom(): boolean {
    return this.inFlight < WINDOW.messages && this.inFlightBytes < WINDOW.bytes;
  }

  private wait(ticket: Ticket): void {
    this.waiting.push(ticket);
    this.waitingBytes += ticket.message.data.length;
    this.deadlines.watch(ticket.deadline);
  }

  private launch(ticket: Ticket): void {
    this.inFlight++;
    this.inFlightBytes += ticket.message.data.length;
    const flight = new Flight(this, ticket);
    if (ticket.jetstream) this.session.sendForReply(ticket.message, flight);
    else this.session.sendForFlush(ticket.message, flight);
  }

  private sweep(now: number): void {
    const overdue: Ticket[] = [];
    this.waitingBytes = 0;
    for (const ticket of this.waiting.takeAll()) {
      if (ticket.deadline > now) this.wait(ticket);
      else overdue.push(ticket);
    }
    for (const ticket of overdue) if (!ticket.isWithdrawn) ticket.fail(timedOut(ticket.message.subject));
  }
}

class Flight implements Waiter {
  readonly subject: string;
  readonly deadline: number;
  readonly needsReply: boolean;

  constructor(
    private readonly window: PublishWindow,
    private readonly ticket: Ticket,
  ) {
    this.subject = ticket.message.subject;
    this.deadline = ticket.deadline;
    this.needsReply = ticket.jetstream;
  }

  accept(reply: Incoming): boolean {
    const ack = this.needsReply ? this.readAck(reply) : undefined;
    if (ack instanceof PlantbusError) {
      this.fail(ack);
      return true;
    }
    if (this.needsReply && !ack) return false;
    this.ticket.confirm(ack);
    this.window.release(this.ticket.message.data.length);
    return true;
  }

  fail(error: PlantbusError): void {
    this.ticket.fail(error);
    this.window.release(this.ticket.message.data.length);
  }

  /** Undefined for what a plain subscriber of the subject has replied. */
  private readAck({ status, data }: Incoming): Ack | PlantbusError | undefined {
    if (status?.code === 503) return noResponders(this.subject);
    if (status?.code === 429) return streamUnavailable(this.subject, 'it is overloaded');
    try {
      const ack = JSON.parse(data.toString()) as Ack & { error?: ApiError };
      if (typeof ack.error?.err_code === 'number') return refusal(this.ticket.message, ack.error);
      return typeof ack.stream === 'string' && typeof ack.seq === 'number' ? ack : undefined;
    } catch {
      return undefined;
    }
  }
}

function refusal(message: Outgoing, { code, description }: ApiError): PlantbusError {
  const { subject } = message;
  if (OVER_STREAM_LIMIT.test(description)) return tooLarge(subject, sizeOf(message), "its stream's limit");
  // 409 is a cluster's answer to an id whose first copy it is still storing.
  if (code >= 500 || code === 429 || code === 409) return streamUnavailable(subject, description);
  return new PlantbusError(
    'NATS_PUBLISH_REFUSED',
    `The stream refused the message for ${quote(subject)} (${description}). Check its headers and the stream's settings.`,
  );
}
