import type { ConsumerInfo, Subscription } from 'nats';
import { type PlantbusError, quote, toPlantbusError, transientError } from '../../core/errors';
import { toNanos } from '../link/jetstream-api';
import type { Session } from '../link/session';
import type { Incoming } from '../message';

const PULL_EXPIRY_MS = 5000;
const PULL_GRACE_MS = 2000;
/** The server drops a client that has more than 64 MiB waiting for it. */
const MAX_PULL_BYTES = 16 * 2 ** 20;

/** Pulls from one consumer on one session, with one request open at a time, until something goes wrong. */
export class Puller {
  /** Resolves when it can pull no more, with the fault unless that is routine. The consumer must then be looked up again. */
  readonly stopped: Promise<PlantbusError | undefined>;
  stop: (error?: PlantbusError) => void = () => undefined;
  private readonly inbox: string;
  private readonly subscription: Subscription;
  private readonly expiryMs: number;
  private readonly watchdog: NodeJS.Timeout;
  private pulls = 0;
  private owed = 0;
  private isScheduled = false;
  private isStopped = false;

  constructor(
    private readonly session: Session,
    private readonly consumer: ConsumerInfo,
    private readonly freeSlots: () => number,
    private readonly onMessage: (message: Incoming) => void,
  ) {
    this.stopped = new Promise((resolve) => {
      this.stop = (error) => {
        this.isStopped = true;
        resolve(error);
      };
    });
    this.expiryMs = Math.min(PULL_EXPIRY_MS, (consumer.config.max_expires || Infinity) / 1e6);
    this.inbox = session.newInbox();
    this.subscription = session.subscribe(`${this.inbox}.*`, {
      onMessage: (message) => this.receive(message),
      onError: this.stop,
    });
    // A leader that dies forgets the request without a word.
    this.watchdog = setTimeout(() => this.owed > 0 && this.stop(), this.expiryMs + PULL_GRACE_MS);
    this.wake();
  }

  /** Asks for as many messages as there are free slots, once the acks of this turn are out. */
  wake(): void {
    if (this.isScheduled || this.owed > 0) return;
    this.isScheduled = true;
    setImmediate(this.pull);
  }

  /** Messages that are already on their way still reach `onMessage`. */
  async close(): Promise<void> {
    this.stop();
    clearTimeout(this.watchdog);
    if (!this.subscription.isClosed()) await this.session.drain(this.subscription);
  }

  private readonly pull = (): void => {
    this.isScheduled = false;
    const { stream_name: stream, name, config } = this.consumer;
    const batch = Math.min(this.freeSlots(), config.max_batch || Infinity);
    if (batch <= 0 || this.isStopped) return;
    const maxBytes = Math.min(Math.max(MAX_PULL_BYTES, 2 * this.session.maxPayload), config.max_bytes || Infinity);
    const data = Buffer.from(JSON.stringify({ batch, max_bytes: maxBytes, expires: toNanos(this.expiryMs) }));
    const subject = `${this.session.apiPrefix}.CONSUMER.MSG.NEXT.${stream}.${name}`;
    this.owed = batch;
    this.watchdog.refresh();
    try {
      const request = { subject, data, headers: '', id: undefined, replyTo: `${this.inbox}.${++this.pulls}` };
      // The first is confirmed, so that a missing right shows as what it is.
      if (this.pulls > 1) this.session.send(request);
      else this.session.confirm(request, PULL_EXPIRY_MS).catch(this.stop);
    } catch (thrown) {
      this.stop(toPlantbusError(thrown));
    }
  };

  private receive(message: Incoming): void {
    const { status, subject, replyTo } = message;
    if (replyTo !== '') {
      this.owed = Math.max(this.owed - 1, 0);
      this.onMessage(message);
    } else if (status && subject === `${this.inbox}.${this.pulls}`) {
      this.owed = 0;
      const isSpent =
        status.code === 408 || status.code === 404 || /Exceeds MaxBytes|Batch Completed/.test(status.text);
      if (!isSpent) this.stop(this.faultOf(status));
    }
    this.wake();
  }

  private faultOf({ code, text }: { code: number; text: string }): PlantbusError | undefined {
    if (code === 503 || /Leadership Change|Shutdown/i.test(text)) return undefined;
    const remedy = /Deleted/i.test(text) ? 'It is made again.' : 'Check its limits on the server.';
    return transientError(
      'NATS_CONSUMER_STOPPED',
      `The consumer ${quote(this.consumer.name)} stopped (${text}). ${remedy}`,
    );
  }
}
