import { type PlantbusError, toPlantbusError } from '../../../core/errors';
import { backoffDelay } from '../../../delivery/backoff';
import { monotonicMs } from '../../protocol';
import { hasStatus, StatusError } from '../../status';
import { Job } from '../job';
import { createItems, type ItemResult, type ItemSpec } from './monitored-items';
import type { ItemOwner, LiveItem, ServerSubscription } from './server-subscription';
import type { Subscriptions } from './subscriptions';

const RETRY_BACKOFF = { initialDelayMs: 500, maxDelayMs: 10_000, multiplier: 2, jitter: 0.1 };
const NO_ROOM = 'BadTooManyMonitoredItems';

/** `Notification` is node-opcua's `MonitoredItemNotification` for values, and `EventFieldList` for events. */
export interface Subscriber<Key, Notification> {
  /**
   * Adds and removes items until the server holds what is wanted. It runs alone: after each reconnect, after items are
   * lost, and on `sync()`. If it gives `retry` or rejects, it runs again after a growing delay.
   */
  sync(job: Job): Promise<'done' | 'retry'>;
  /** The notifications of one message, each with its key. The next message waits for this. */
  take(job: Job, keys: Key[], notifications: Notification[]): Promise<void>;
  /** The link is back, and all that the server had queued for these items has been taken. */
  resumed(keys: Key[]): void;
  /** The server could not give us some of its messages, or lost the whole subscription. */
  missed(messages: number): void;
  /** Messages are missing before the next `take`. `missed` counts them later. */
  skipped?(): void;
  /** A message is lost, since it cannot be decoded. The key is that of the item to blame, if it is known. */
  undecodable(key: Key | undefined): void;
  /** What `sync` or `take` rejected with, unless the link was the cause. */
  failed(error: PlantbusError): void;
}

export interface ItemSetOptions {
  publishingIntervalMs: number;
  /** In subscriptions of its own, as ConditionRefresh needs, since that reaches every item of a subscription. */
  exclusive?: boolean;
}

/** The monitored items of one user, kept as desired state. Call `sync()` to start. */
export class ItemSet<Key, Notification> implements ItemOwner {
  private readonly live = new Map<Key, LiveItem>();
  private readonly closing = new AbortController();
  private running: Promise<void> | undefined;
  private isDue = false;
  private retries = 0;
  private lostAt = -Infinity;
  private retryTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly subscriptions: Subscriptions,
    private readonly options: ItemSetOptions,
    private readonly subscriber: Subscriber<Key, Notification>,
  ) {
    subscriptions.users.add(this);
  }

  has(key: Key): boolean {
    return this.live.has(key);
  }

  keys(): Key[] {
    return [...this.live.keys()];
  }

  sync(): void {
    this.isDue = true;
    this.running ??= Promise.resolve().then(() => this.run());
  }

  /** Gives a result for each item. One that the server refuses is not in the set afterwards, and none is if it rejects. */
  async add(job: Job, specs: ItemSpec<Key>[]): Promise<ItemResult[]> {
    try {
      const results = await this.spread(job, specs);
      return specs.map(({ key }) => results.get(key) ?? { statusCode: 'BadTooManySubscriptions' });
    } catch (error) {
      await this.remove(specs.map(({ key }) => key));
      throw error;
    }
  }

  async remove(keys: Key[]): Promise<void> {
    const bySubscription = new Map<ServerSubscription, number[]>();
    for (const key of keys) {
      const item = this.live.get(key);
      if (!item) continue;
      this.unlist(item);
      const ids = bySubscription.get(item.subscription) ?? [];
      bySubscription.set(item.subscription, ids);
      if (item.monitoredItemId !== undefined) ids.push(item.monitoredItemId);
    }
    for (const [subscription, ids] of bySubscription) {
      subscription.isFull = false;
      if (subscription.items.size === 0) await this.subscriptions.drop(subscription);
      else await this.subscriptions.deleteItems(subscription, ids);
    }
  }

  async close(): Promise<void> {
    this.subscriptions.users.delete(this);
    this.closing.abort();
    await this.running;
    clearTimeout(this.retryTimer);
    await this.remove(this.keys());
  }

  async take(job: Job, items: LiveItem[], notifications: unknown[]): Promise<void> {
    try {
      await this.subscriber.take(job, keysOf(items), notifications as Notification[]);
    } catch (error) {
      if (!job.session.isOpen) throw error;
      this.subscriber.failed(toPlantbusError(error));
    }
  }

  resumed(items: LiveItem[]): void {
    this.subscriber.resumed(keysOf(items));
  }

  skipped(): void {
    this.subscriber.skipped?.();
  }

  undecodable(item: LiveItem | undefined): void {
    this.subscriber.undecodable(item?.key as Key | undefined);
  }

  lost(items: LiveItem[], missedMessages: number): void {
    this.subscriber.missed(Math.max(missedMessages, 1));
    for (const item of items) this.unlist(item);
    // A server that ends each subscription at once would otherwise keep us both busy.
    if (monotonicMs() - this.lostAt < RETRY_BACKOFF.maxDelayMs) this.retryLater();
    else this.sync();
    this.lostAt = monotonicMs();
  }

  private async run(): Promise<void> {
    const { signal } = this.closing;
    for (
      let { session } = this.subscriptions;
      this.isDue && session && !signal.aborted;
      { session } = this.subscriptions
    ) {
      this.isDue = false;
      clearTimeout(this.retryTimer);
      this.retryTimer = undefined;
      try {
        if ((await this.subscriber.sync(new Job(session, { signal }))) === 'retry') this.retryLater();
        else this.retries = 0;
      } catch (error) {
        if (session.isOpen && !signal.aborted) this.subscriber.failed(toPlantbusError(error));
        this.retryLater();
      }
    }
    this.running = undefined;
  }

  /** Has `sync` run after the delay of a retry. */
  retryLater(): void {
    if (this.closing.signal.aborted) return;
    this.retryTimer ??= setTimeout(
      () => {
        this.retryTimer = undefined;
        this.sync();
      },
      backoffDelay(RETRY_BACKOFF, ++this.retries),
    );
  }

  /** Fills one subscription after the other. */
  private async spread(job: Job, specs: ItemSpec<Key>[]): Promise<Map<Key, ItemResult>> {
    const { publishingIntervalMs, exclusive } = this.options;
    const results = new Map<Key, ItemResult>();
    let waiting = specs;
    let lastUsed: ServerSubscription | undefined;
    while (waiting.length > 0) {
      const subscription = await this.subscriptions
        .place(job, publishingIntervalMs, exclusive ? this : publishingIntervalMs)
        .catch((error: unknown) => {
          // Servers have many ways to refuse a further one, and what has found room is not given up for that.
          if (!hasStatus(error, 'BadTooManySubscriptions') && !(lastUsed && job.session.isOpen)) throw error;
        });
      if (!subscription) break;
      if (!this.subscriptions.has(subscription)) continue;
      for (const [key, result] of await this.create(job, subscription, waiting)) results.set(key, result);
      waiting = waiting.filter(({ key }) => results.get(key)?.statusCode === NO_ROOM);
      // The limit may be that of one subscription. If a new one takes nothing either, it is that of the server.
      subscription.isFull ||= waiting.length > 0;
      if (subscription.items.size === 0) {
        await this.subscriptions.drop(subscription);
        break;
      }
      lastUsed = subscription;
    }
    // Another client may make room, so the next try needs a subscription to ask in.
    if (lastUsed && waiting.length > 0) lastUsed.isFull = false;
    return results;
  }

  /** The items are listed first, since their first values may arrive before the answer. */
  private async create(
    job: Job,
    subscription: ServerSubscription,
    specs: ItemSpec<Key>[],
  ): Promise<[Key, ItemResult][]> {
    const entries = specs.map((spec) => {
      const clientHandle = this.subscriptions.nextHandle();
      const item: LiveItem = { owner: this, key: spec.key, subscription, clientHandle, monitoredItemId: undefined };
      this.live.set(spec.key, item);
      subscription.items.set(clientHandle, item);
      return { spec, item };
    });
    let unanswered: PlantbusError | undefined;
    const onFault = (error: PlantbusError): ItemResult => {
      // Without an answer, the server may hold items whose ids we will never learn.
      if (error.code !== 'OPCUA_SERVICE_REFUSED' && error.code !== 'OPCUA_CANCELLED') unanswered = error;
      if (hasStatus(error, 'BadSubscriptionIdInvalid')) unanswered = error;
      return { statusCode: error instanceof StatusError ? error.statusCode : 'BadUnexpectedError' };
    };
    const results = await job.split('subscribe', entries, (chunk) => createItems(job, subscription, chunk), {
      onFault,
    });
    for (const { item } of entries) if (item.monitoredItemId === undefined) this.unlist(item);
    if (!unanswered) return specs.map(({ key }, index) => [key, results[index] as ItemResult]);
    // A try for a missing tag falls into most outages, and must not cost the other items what is queued for them.
    if (job.session.isOpen || subscription.items.size === 0) await this.subscriptions.drop(subscription);
    else subscription.doubt(entries[0]?.item.clientHandle ?? 0, entries.at(-1)?.item.clientHandle ?? 0);
    throw unanswered;
  }

  private unlist(item: LiveItem): void {
    if (this.live.get(item.key as Key) === item) this.live.delete(item.key as Key);
    item.subscription.items.delete(item.clientHandle);
  }
}

function keysOf<Key>(items: LiveItem[]): Key[] {
  return items.map(({ key }) => key as Key);
}
