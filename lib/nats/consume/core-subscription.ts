import type { Subscription } from 'nats';
import { PlantbusError, toPlantbusError, transientError } from '../../core/errors';
import { Fifo } from '../../core/fifo';
import { pause } from '../../core/time';
import type { Unsubscribe } from '../../core/watched';
import { createReceipt, type Receipt } from '../../delivery/receipt';
import type { NatsConnection } from '../connection';
import { Deadlines } from '../link/deadlines';
import { headerRecord, type Incoming } from '../message';
import { uniqueId } from '../publish/sender';
import { answer, isRequest } from './answer';
import {
  noOutcome,
  type PayloadReader,
  payloadReader,
  type Trigger,
  type TriggerEvents,
  type TriggerMessage,
  type TriggerSettings,
} from './delivery';

const MAX_PENDING_BYTES = 64 * 2 ** 20;
const MAX_LETTERS_IN_PROGRESS = 1000;
const MAX_SLICE = 4096;
const TURN_TARGET_MS = 25;
const RESUBSCRIBE_MS = 5000;
const SLOW_FLOW = transientError(
  'NATS_SLOW_FLOW',
  'Messages come faster than the flow takes them, so new ones are dropped. Use JetStream, which waits for the flow.',
);

export interface CoreSettings extends TriggerSettings {
  queue: string;
  maxPending: number;
  waitForFlow: boolean;
}

/**
 * A core subscription. NATS does not wait for a slow reader, and Node-RED's `send` never pushes back, so messages pass
 * through a bounded queue. It hands the flow as many in one turn as the flow gets through quickly.
 */
export class CoreSubscription implements Trigger {
  private readonly pending = new Fifo<Incoming>();
  private pendingBytes = 0;
  private slice = 1;
  private isScheduled = false;
  private lettersInProgress = 0;
  /** With `waitForFlow`, the deadline of each receipt that is not yet settled. */
  private readonly unsettled = new Map<Receipt, number>();
  private readonly deadlines = new Deadlines((now) => this.sweep(now));
  private readonly read: PayloadReader;
  private readonly closing = new AbortController();
  private readonly unfollow: Unsubscribe;
  private subscription: Subscription | undefined;

  constructor(
    private readonly connection: NatsConnection,
    private readonly settings: CoreSettings,
    private readonly events: TriggerEvents,
  ) {
    this.read = payloadReader(settings);
    this.unfollow = connection.state.subscribe(() => this.subscribe());
    this.subscribe();
  }

  close(): Promise<void> {
    this.closing.abort();
    this.unfollow();
    this.deadlines.stop();
    this.subscription?.unsubscribe();
    const left = this.pending.takeAll().length;
    if (left > 0) this.events.onDropped('closed', left);
    return Promise.resolve();
  }

  private subscribe(): void {
    const { session } = this.connection;
    if (!session || this.closing.signal.aborted) return;
    this.subscription?.unsubscribe();
    const subscription = session.subscribe(this.settings.subject, {
      queue: this.settings.queue || undefined,
      onMessage: (message) => this.enqueue(message),
      onError: (error) => {
        this.events.onFault(error);
        void pause(RESUBSCRIBE_MS, this.closing.signal).then(() => {
          if (this.subscription === subscription) this.subscribe();
        });
      },
    });
    this.subscription = subscription;
    // A refusal arrives before the answer to this ping.
    session.client.flush().then(
      () => !subscription.isClosed() && this.events.onListening(),
      () => undefined,
    );
  }

  private enqueue(message: Incoming): void {
    this.connection.traffic.received++;
    if (this.pending.length >= this.settings.maxPending || this.pendingBytes >= MAX_PENDING_BYTES) {
      this.events.onDropped('slow_flow', 1);
      return this.events.log.warn(SLOW_FLOW);
    }
    // In a long queue, each view would keep a whole chunk of the socket alive.
    if (this.pending.length > this.slice) message.data = Buffer.from(message.data);
    this.pending.push(message);
    this.pendingBytes += message.data.length;
    this.schedule();
  }

  private get hasRoom(): boolean {
    return this.unsettled.size < this.settings.maxInFlight;
  }

  private schedule(): void {
    if (this.isScheduled || this.pending.length === 0 || !this.hasRoom) return;
    this.isScheduled = true;
    setImmediate(this.deliverSlice, performance.now());
  }

  private readonly deliverSlice = (scheduledAt: number): void => {
    const wasQuick = performance.now() - scheduledAt < TURN_TARGET_MS;
    if (!wasQuick) this.slice = Math.ceil(this.slice / 2);
    else if (this.pending.length > this.slice) this.slice = Math.min(this.slice * 2, MAX_SLICE);
    const timestamp = new Date().toISOString();
    for (let count = 0, next; count < this.slice && this.hasRoom && (next = this.pending.shift()); count++) {
      this.pendingBytes -= next.data.length;
      this.deliver(next, timestamp);
    }
    this.isScheduled = false;
    this.schedule();
  };

  private deliver(message: Incoming, timestamp: string): void {
    const payload = this.read(message.data);
    if (payload instanceof PlantbusError) return this.refuse(message, payload);
    const { subject, replyTo } = message;
    const { ackMode, waitForFlow } = this.settings;
    const output: TriggerMessage = {
      topic: subject,
      payload,
      nats: { subject, headers: headerRecord(message.headers), timestamp },
    };
    if (replyTo !== '') output.nats.replyTo = replyTo;
    if (ackMode === 'flow' && (replyTo !== '' || waitForFlow)) output.receipt = this.receiptFor(message);
    this.events.onMessage(output);
  }

  private receiptFor(message: Incoming): Receipt {
    const receipt = createReceipt(this.events.node.type, uniqueId(), (outcome) => {
      answer(this.connection.session, message, outcome, this.events.log);
      if (this.unsettled.delete(receipt)) this.schedule();
    });
    if (this.settings.waitForFlow) {
      const deadline = performance.now() + this.settings.ackWaitMs;
      this.unsettled.set(receipt, deadline);
      this.deadlines.watch(deadline);
    }
    return Object.assign(receipt, { isOnlyDelivery: !isRequest(message) });
  }

  private sweep(now: number): void {
    for (const [receipt, deadline] of this.unsettled) {
      if (deadline > now) return this.deadlines.watch(deadline);
      const error = noOutcome(this.settings.ackWaitMs);
      this.events.log.warn(error);
      receipt.settle({ kind: 'retry', error });
    }
  }

  private refuse(message: Incoming, error: PlantbusError): void {
    const { deadLetters, hasJetStream, session } = this.connection;
    // Storing a letter causes such messages, so a letter about them would come back to this subscription without end.
    if (deadLetters.isLetter(message.subject) || session?.isPlumbing(message.subject)) return;
    this.events.log.warn(error);
    answer(session, message, { kind: 'reject', error }, this.events.log);
    if (!hasJetStream || this.lettersInProgress >= MAX_LETTERS_IN_PROGRESS) return this.events.onDropped('invalid', 1);
    const { data, subject: originalSubject, headers: originalHeaders } = message;
    const letter = { id: uniqueId(), data, originalSubject, originalHeaders, isCore: true, node: this.events.node };
    this.lettersInProgress++;
    deadLetters
      .store({ ...letter, reason: error.message, code: error.code }, { mayQueue: true })
      .catch((failure: unknown) => {
        this.events.onDropped('invalid', 1);
        this.events.log.error(toPlantbusError(failure));
      })
      .finally(() => this.lettersInProgress--);
  }
}
