import { type PlantbusError, toPlantbusError, transientError } from '../../core/errors';
import type { Log } from '../../core/log';
import { pause } from '../../core/time';
import { Watched } from '../../core/watched';
import { backoffDelay } from '../../delivery/backoff';
import type { Outgoing } from '../message';
import { outboxDrops } from '../metrics';
import type { PublishOptions } from '../publish/batch';
import { type PublishWindow, WINDOW } from '../publish/window';
import type { OutboxSettings } from '../settings';
import type { Streams } from '../streams';
import { encodeEntry, type Entry } from './entry';
import { Intake, type Writer } from './intake';
import { Pace } from './pace';
import { PageSender, type Refusal } from './page';
import { findStored } from './reconcile';
import type { Store } from './store';

const BACKOFF = { initialDelayMs: 100, maxDelayMs: 2000, multiplier: 2, jitter: 0.2 };
const RETRY_PARKED_MS = 60_000;

export interface OutboxStats {
  depth: number;
  bytes: number;
  /** Epoch milliseconds. */
  oldestAt: number | undefined;
  /** Refused or dropped at a limit since the connection opened. */
  dropped: number;
}

export interface OutboxSurroundings {
  log: Log;
  streams: Streams;
  /** Undefined while the link is down. */
  window(): PublishWindow | undefined;
  deadLetter(entry: Entry, error: PlantbusError): Promise<unknown>;
  onPublished(subject: string): void;
  /** `hasBacklog` or `isAboutToBeEmpty` may have changed. */
  onChange(): void;
}

/** Store and forward. An entry leaves the disk only once its message, or its dead letter, is confirmed. */
export class Outbox {
  readonly stats = new Watched<OutboxStats>({ depth: 0, bytes: 0, oldestAt: undefined, dropped: 0 });
  private readonly intake: Intake;
  private readonly sender: PageSender;
  private readonly closing = new AbortController();
  /** Entries up to this number are done with, or parked: they can be neither stored nor made dead letters. */
  private cursor = 0;
  private dropped = 0;
  private isLoading: boolean;
  private isCatchingUp = false;
  private draining: Promise<void> | undefined;
  private reconciledOn: PublishWindow | undefined;
  private readonly revisitTimer = setInterval(() => this.revisit(), RETRY_PARKED_MS).unref();

  constructor(
    private readonly store: Store,
    settings: OutboxSettings,
    private readonly around: OutboxSurroundings,
  ) {
    this.sender = new PageSender(around.streams);
    this.intake = new Intake(store, settings, {
      onWritten: () => this.update(),
      onDropped: (reason, count, error) => {
        this.dropped += count;
        outboxDrops.add(count, reason);
        if (reason === 'oldest') around.log.warn(error);
      },
    });
    this.isLoading = store.exists;
    this.revisit();
  }

  /** While this holds, a message that is sent directly would overtake an older one. */
  get hasBacklog(): boolean {
    return this.isLoading || this.intake.pending > 0 || this.hasUnsent;
  }

  /** Under steady traffic there is always one more entry on its way to disk, unless new messages wait for a moment. */
  get isAboutToBeEmpty(): boolean {
    return this.isLoading || this.isCatchingUp;
  }

  append(message: Outgoing, { jetstream, maxAgeMs, node }: PublishOptions, writer: Writer): void {
    this.intake.append(encodeEntry({ message, jetstream, queuedAt: Date.now(), maxAgeMs, node }), writer);
  }

  /** Starts from the oldest entry again, so that parked ones get another try. */
  revisit(): void {
    if (!this.store.exists || this.closing.signal.aborted) return;
    if (!this.draining) this.cursor = 0;
    void this.store
      .load()
      .catch((error: PlantbusError) => this.around.log.error(error))
      .then(() => {
        this.isLoading = false;
        this.update();
      });
  }

  /** Sends no further page. */
  stop(): void {
    this.closing.abort();
    clearInterval(this.revisitTimer);
  }

  async close(): Promise<void> {
    await this.draining;
    await this.intake.finish();
    await this.store.close();
  }

  private get hasUnsent(): boolean {
    return this.store.meta.depth > 0 && this.cursor < this.store.meta.last;
  }

  private update(): void {
    const { depth, bytes } = this.store.meta;
    this.stats.set({ depth, bytes, oldestAt: this.store.oldestAt, dropped: this.dropped });
    if (!this.draining && this.nextWindow()) {
      this.draining = this.drain().then(() => {
        this.draining = undefined;
        this.update();
      });
    }
    if (!this.hasBacklog || !this.around.window()) this.isCatchingUp = false;
    this.around.onChange();
  }

  /** The window to send on, if there is something to send. */
  private nextWindow(): PublishWindow | undefined {
    return this.hasUnsent && !this.closing.signal.aborted ? this.around.window() : undefined;
  }

  private async drain(): Promise<void> {
    const pace = new Pace();
    let failures = 0;
    for (let window; (window = this.nextWindow());) {
      const outage = await this.sendPage(window, pace).catch(toPlantbusError);
      if (outage) pace.failed();
      failures = outage ? failures + 1 : 0;
      this.isCatchingUp = !outage && this.store.meta.last - this.cursor + this.intake.pending <= WINDOW.messages;
      this.update();
      if (!outage || !window.session.isOpen) continue;
      // The first failure is usually an election that is about to end.
      if (failures > 1) this.around.log.warn(outage);
      await pause(backoffDelay(BACKOFF, failures), this.closing.signal);
    }
    // What is queued next on this session was in flight on it, and so may be stored.
    this.reconciledOn = undefined;
  }

  /** Gives the outage that kept some of the page from being sent, if there was one. */
  private async sendPage(window: PublishWindow, pace: Pace): Promise<PlantbusError | undefined> {
    const { store } = this;
    if (this.reconciledOn !== window) {
      await store.remove(await findStored(window.session, await store.read(this.cursor, WINDOW)));
      this.reconciledOn = window;
    }
    const { last } = store.meta;
    const page = await store.read(this.cursor, { messages: pace.pageSize, bytes: WINDOW.bytes });
    const startedAt = performance.now();
    const { sent, refused, outage } = await this.sender.send(window, page);
    pace.sent(page, performance.now() - startedAt);
    for (const { message } of sent) this.around.onPublished(message.subject);
    const buried = await Promise.all(refused.map((refusal) => this.bury(refusal, window)));
    await store.remove([...sent, ...buried.flat()]);
    if (outage?.timedOut) this.reconciledOn = undefined;
    if (!outage && window.session.isOpen) this.cursor = page.at(-1)?.number ?? last;
    return outage;
  }

  /** Gives the entry if its dead letter is stored. */
  private async bury({ entry, error }: Refusal, { session }: PublishWindow): Promise<Entry[]> {
    try {
      await this.around.deadLetter(entry, error);
      this.around.log.warn(error);
      return [entry];
    } catch (thrown) {
      if (session.isOpen) this.around.log.error(parked(error, toPlantbusError(thrown)));
      return [];
    }
  }
}

function parked(refusal: PlantbusError, failure: PlantbusError): PlantbusError {
  return transientError(
    'NATS_OUTBOX_PARKED',
    `A queued message can be neither sent nor made a dead letter. It stays in the outbox, and is tried every minute. ${refusal.message} ${failure.message}`,
  );
}
