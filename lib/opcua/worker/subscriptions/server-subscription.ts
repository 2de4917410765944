import { type NotificationMessage, RepublishRequest, type RepublishResponse } from 'node-opcua';
import type { Breakage } from '../codec/broken-values';
import type { Job } from '../job';

/** Sequence numbers run from 1 to this, and then start at 1 again (Part 4, 7.26). */
const LAST_SEQUENCE_NUMBER = 0xffffffff;
/** For a server that does not say which messages it still has. */
const MAX_BLIND_REPUBLISHES = 20;
/** An item sends its first value soon, so older doubts can be let go. */
const MAX_DOUBTS = 100;

export interface Granted {
  id: number;
  publishingIntervalMs: number;
  keepAliveMs: number;
}

/** What a subscription hands its notifications to. */
export interface ItemOwner {
  take(job: Job, items: LiveItem[], notifications: unknown[]): Promise<void>;
  /** The link is back, and all that the server had queued for these items has been delivered. */
  resumed(items: LiveItem[]): void;
  /** Messages are missing before the one that is taken next. */
  skipped(): void;
  /** A message cannot be decoded, because of this item if it is known. */
  undecodable(item: LiveItem | undefined): void;
  /** The server no longer has these items, nor what it had queued for them. */
  lost(items: LiveItem[], missedMessages: number): void;
}

export interface LiveItem {
  owner: ItemOwner;
  key: unknown;
  subscription: ServerSubscription;
  clientHandle: number;
  /** Undefined while it is being created. */
  monitoredItemId: number | undefined;
}

/** One subscription as the server holds it, and our place in its sequence of messages. */
export class ServerSubscription {
  readonly items = new Map<number, LiveItem>();
  /** The server refuses further items in it. */
  isFull = false;
  /** It may hold items that we do not know, or we have missed its messages. It has to be built again. */
  isSpoilt = false;
  /** The ids of items that are still to be deleted, since the link was lost first. */
  unwantedIds: number[] = [];
  /** Between a lost link and the end of what the server queued meanwhile. */
  isCatchingUp = false;
  silentMs = 0;
  missedMessages = 0;
  /** The client handles of calls that may have made items, and whose answers were lost with the link. */
  private readonly doubtful: { first: number; last: number }[] = [];
  private next = 1;
  private wasKeepAlive = false;
  private readonly republished = new Set<number>();

  constructor(
    readonly granted: Granted,
    /** Item sets with the same key share a subscription. */
    readonly shareKey: unknown,
  ) {}

  get id(): number {
    return this.granted.id;
  }

  itemsByOwner(): Map<ItemOwner, LiveItem[]> {
    const byOwner = new Map<ItemOwner, LiveItem[]>();
    for (const item of this.items.values()) {
      if (!byOwner.get(item.owner)?.push(item)) byOwner.set(item.owner, [item]);
    }
    return byOwner;
  }

  doubt(first: number, last: number): void {
    if (this.doubtful.push({ first, last }) > MAX_DOUBTS) this.doubtful.shift();
  }

  /** Takes the handle of a notification for no item of ours. Without its id, such an item cannot be deleted alone. */
  noteStray(clientHandle: number): void {
    this.isSpoilt ||= this.doubtful.some(({ first, last }) => first <= clientHandle && clientHandle <= last);
  }

  /** Delivers a message, after those before it that were missed. Gives how many of those are gone for good. */
  async accept(
    job: Job,
    message: NotificationMessage,
    available: number[],
    deliver: (message: NotificationMessage) => Promise<void>,
  ): Promise<number> {
    const { sequenceNumber } = message;
    const isKeepAlive = !message.notificationData?.length;
    let missing = this.distanceTo(sequenceNumber);
    if (missing > LAST_SEQUENCE_NUMBER / 2) {
      if (!isKeepAlive && !this.republished.has(sequenceNumber)) await deliver(message);
      return 0;
    }
    if (missing > 0) {
      this.republished.clear();
      for (const missed of this.candidates(missing, available)) {
        const request = new RepublishRequest({ subscriptionId: this.id, retransmitSequenceNumber: missed });
        const response = await job.send<RepublishResponse>(request).catch(job.session.unlessLost(undefined));
        if (!response) continue;
        if (missed !== this.next) this.noteHole();
        await deliver(response.notificationMessage);
        this.republished.add(missed);
        this.next = after(missed, 1);
        missing--;
      }
    }
    // A keep-alive names the next number without using it up, though on some servers it does.
    const isQuirk = this.wasKeepAlive && missing === 1 && !this.isCatchingUp;
    if (sequenceNumber !== this.next && !isQuirk) this.noteHole();
    if (!isKeepAlive) await deliver(message);
    this.next = after(sequenceNumber, isKeepAlive ? 0 : 1);
    this.wasKeepAlive = isKeepAlive;
    return isQuirk ? 0 : missing;
  }

  /** A tag whose last change was in them would keep a wrong value, and new items start with the current ones. */
  miss(messages: number): void {
    this.missedMessages += messages;
    this.isSpoilt ||= messages > 0;
  }

  noteUndecodable({ clientHandle = 0 }: Breakage): void {
    this.noteHole();
    const culprit = this.items.get(clientHandle);
    for (const owner of culprit ? [culprit.owner] : this.itemsByOwner().keys()) owner.undecodable(culprit);
  }

  private noteHole(): void {
    for (const owner of this.itemsByOwner().keys()) owner.skipped();
  }

  private candidates(missing: number, available: number[]): number[] {
    if (available.length === 0) {
      const count = Math.min(missing, MAX_BLIND_REPUBLISHES);
      return Array.from({ length: count }, (_, index) => after(this.next, missing - count + index));
    }
    const missed = available.filter((number) => this.distanceTo(number) < missing);
    return missed.sort((a, b) => this.distanceTo(a) - this.distanceTo(b));
  }

  private distanceTo(sequenceNumber: number): number {
    return (sequenceNumber - this.next + LAST_SEQUENCE_NUMBER) % LAST_SEQUENCE_NUMBER;
  }
}

function after(sequenceNumber: number, steps: number): number {
  return ((sequenceNumber - 1 + steps) % LAST_SEQUENCE_NUMBER) + 1;
}
