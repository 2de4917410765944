import type { PlantbusError } from '../../core/errors';
import { isOutage, streamUnavailable } from '../errors';
import { Deadlines } from '../link/deadlines';
import type { Link } from '../link/link';
import { overLimit } from '../link/session';
import { type Outgoing, sizeOf } from '../message';
import type { Outbox } from '../outbox/outbox';
import type { Streams } from '../streams';
import { Batch, type PublishOptions, type PublishResult } from './batch';
import { type Ack, PublishWindow, type Ticket } from './window';

/** More than the framing of a header block and of an id can add. */
const HEADER_OVERHEAD = 32;

class Job implements Ticket {
  readonly jetstream: boolean;
  readonly deadline: number;
  isWithdrawn = false;
  wasResent = false;

  constructor(
    private readonly publisher: Publisher,
    readonly batch: Batch,
    readonly message: Outgoing,
  ) {
    this.jetstream = batch.options.jetstream;
    this.deadline = batch.startedAt + batch.options.timeoutMs;
  }

  confirm(ack: Ack | undefined): void {
    if (!this.isWithdrawn) this.publisher.onConfirmed(this, ack);
  }

  fail(error: PlantbusError): void {
    if (!this.isWithdrawn) this.publisher.onFailed(this, error);
  }
}

/**
 * Decides for each message between the wire and the outbox. Those that may be queued keep their order: they go on the
 * wire only while the outbox is empty, and when one of them meets an outage, all that are unconfirmed follow it to disk.
 */
export class Publisher {
  private currentWindow: PublishWindow | undefined;
  /** Jobs on the wire that may be queued, oldest first. */
  private readonly queueable = new Set<Job>();
  /** Jobs whose way is not known yet, for no longer than their timeout. */
  private held: Job[] = [];
  private readonly heldDeadlines = new Deadlines(() => this.release());
  private diagnosing = 0;

  constructor(
    private readonly link: Link,
    private readonly streams: Streams,
    private readonly outbox: Outbox,
    private readonly onPublished: (subject: string) => void,
  ) {
    link.state.subscribe(() => this.reconsider());
  }

  /** Undefined while the link is down. */
  get window(): PublishWindow | undefined {
    const { session } = this.link;
    if (session && this.currentWindow?.session !== session) this.currentWindow = new PublishWindow(session);
    return session && this.currentWindow;
  }

  /** Resolves once the server has confirmed every message, or the outbox has it on disk. */
  publish(messages: readonly Outgoing[], options: PublishOptions): Promise<PublishResult> {
    return new Promise((resolve, reject) => {
      const unfit = options.skipsOversized ? undefined : messages.find((message) => this.isOversized(message));
      if (unfit) throw this.overLimit(unfit);
      const batch = new Batch(messages, options, resolve, reject);
      for (const message of messages) {
        if (options.skipsOversized && this.isOversized(message)) batch.refused(message, this.overLimit(message));
        else this.submit(new Job(this, batch, message));
      }
    });
  }

  /** Lets held jobs go if what they waited for is over. */
  reconsider(): void {
    if (this.held.length === 0) return;
    for (const job of this.takeHeld()) this.submit(job);
  }

  /** After the link has closed: all that may be queued goes to the outbox, while that is still open. */
  close(): void {
    this.release();
    this.spill();
  }

  onConfirmed(job: Job, ack: Ack | undefined): void {
    this.queueable.delete(job);
    this.onPublished(job.message.subject);
    job.batch.confirmed(job.message, ack);
  }

  onFailed(job: Job, error: PlantbusError): void {
    const { session } = this.link;
    const { subject } = job.message;
    if (!job.jetstream) return this.settle(job, error);
    if (error.code === 'NATS_NO_RESPONDERS') {
      if (!session) return this.settle(job, this.link.offlineError);
      this.diagnosing++;
      void this.streams.diagnose(session, subject).then((cause) => this.afterDiagnosis(job, cause));
      return;
    }
    // A plain subscriber keeps the server from saying that the stream is gone. The diagnosis makes a declared one again.
    if (session && error.timedOut) void this.streams.diagnose(session, subject);
    this.settle(job, error);
  }

  private afterDiagnosis(job: Job, cause: PlantbusError | undefined): void {
    const { window } = this;
    if (!job.isWithdrawn) {
      if (cause || !window || job.wasResent || job.batch.options.mayQueue) {
        this.settle(job, cause ?? streamUnavailable(job.message.subject, 'it does not answer'));
      } else {
        job.wasResent = true;
        window.send(job);
      }
    }
    if (--this.diagnosing === 0) this.reconsider();
  }

  private settle(job: Job, error: PlantbusError): void {
    if (job.batch.options.mayQueue && isOutage(error)) return this.spill();
    this.queueable.delete(job);
    job.batch.refused(job.message, error);
  }

  private spill(): void {
    for (const job of this.queueable) {
      job.isWithdrawn = true;
      this.outbox.append(job.message, job.batch.options, job.batch);
    }
    this.queueable.clear();
  }

  /** Before the first link the limit is unknown, and the session refuses the message instead. */
  private isOversized(message: Outgoing): boolean {
    const limit = this.link.maxPayload ?? Infinity;
    const atMost = message.data.length + 3 * (message.headers.length + (message.id?.length ?? 0)) + HEADER_OVERHEAD;
    return atMost > limit && sizeOf(message) > limit;
  }

  private overLimit(message: Outgoing): PlantbusError {
    return overLimit(message, this.link.maxPayload ?? Infinity);
  }

  private submit(job: Job): void {
    const isUndecided =
      this.link.state.current.kind === 'connecting' ||
      (job.batch.options.mayQueue && (this.held.length > 0 || this.diagnosing > 0 || this.outbox.isAboutToBeEmpty));
    if (!isUndecided) return this.route(job);
    this.held.push(job);
    this.heldDeadlines.watch(job.deadline);
  }

  /** Sends each held job the way that is open now. */
  private release(): void {
    for (const job of this.takeHeld()) this.route(job);
  }

  private takeHeld(): Job[] {
    const { held } = this;
    this.held = [];
    this.heldDeadlines.stop();
    return held;
  }

  private route(job: Job): void {
    const { window } = this;
    if (!job.batch.options.mayQueue) return window ? window.send(job) : job.batch.failed(this.link.offlineError);
    this.queueable.add(job);
    if (window && !this.outbox.hasBacklog) window.send(job);
    else this.spill();
  }
}
