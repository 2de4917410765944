import {
  DataChangeNotification,
  EventNotificationList,
  type NotificationMessage,
  PublishRequest,
  type PublishResponse,
  StatusChangeNotification,
} from 'node-opcua';
import { MAX_TIMER_MS } from '../../../settings/field';
import { hasStatus } from '../../status';
import { breakageOf } from '../codec/broken-values';
import { isFlowBehind } from '../outlet';
import { type Session, SILENCE_MS } from '../session';
import { ignore, Turns } from '../../turns';
import type { ItemOwner, LiveItem, ServerSubscription } from './server-subscription';

const TICK_MS = 1000;
const MAX_IN_FLIGHT = 10;

export interface PublishedTo {
  readonly byId: ReadonlyMap<number, ServerSubscription>;
  /** Deletes it on the server, and has its items built again. */
  rebuild(subscription: ServerSubscription): void;
  /** The server has a subscription that we do not know. */
  disown(id: number): void;
}

/** Keeps Publish requests waiting at the server for one session, and watches each subscription's keep-alives. */
export class Publisher {
  private readonly inOrder = new Turns();
  private acknowledgements: { subscriptionId: number; sequenceNumber: number }[] = [];
  private inFlight = 0;
  private maxInFlight = MAX_IN_FLIGHT;
  private isWaitingForTick = false;
  private handling = 0;

  constructor(
    private readonly session: Session,
    private readonly subscriptions: PublishedTo,
  ) {
    const timer = setInterval(() => this.tick(), TICK_MS);
    const unsubscribe = isFlowBehind.subscribe(() => this.fill());
    void session.channel.ended.then(() => {
      clearInterval(timer);
      unsubscribe();
    });
  }

  fill(): void {
    const { size } = this.subscriptions.byId;
    if (size === 0 || !this.session.isOpen || isFlowBehind.current || this.isWaitingForTick) return;
    while (this.inFlight < Math.min(size + 1, this.maxInFlight)) void this.publish();
  }

  private async publish(): Promise<void> {
    const known = [...this.subscriptions.byId.values()];
    const longest = Math.max(...known.map(({ granted }) => granted.keepAliveMs));
    const request = new PublishRequest({ subscriptionAcknowledgements: this.acknowledgements });
    this.acknowledgements = [];
    this.inFlight++;
    try {
      const timeoutMs = Math.min(longest * (MAX_IN_FLIGHT + 1) + SILENCE_MS, MAX_TIMER_MS);
      const response = await this.session.send<PublishResponse>(request, timeoutMs);
      this.handling++;
      await this.inOrder.take(() => this.handle(response)).finally(() => this.handling--);
    } catch (error) {
      if (hasStatus(error, 'BadTooManyPublishRequests') && this.inFlight > 1) this.maxInFlight = this.inFlight - 1;
      else if (!this.session.isOpen || !hasStatus(error, 'BadNoSubscription')) this.isWaitingForTick = true;
      else this.noticeNone(known);
    }
    this.inFlight--;
    this.fill();
  }

  /** The answer may be from before a newer subscription was made, so it says nothing of that one. */
  private noticeNone(known: ServerSubscription[]): void {
    for (const subscription of known) this.subscriptions.rebuild(subscription);
  }

  private async handle(response: PublishResponse): Promise<void> {
    const subscription = this.subscriptions.byId.get(response.subscriptionId);
    // What is not acknowledged now is fetched again on the next link.
    if (!this.session.isOpen) return;
    if (!subscription) return this.subscriptions.disown(response.subscriptionId);
    subscription.silentMs = 0;
    const available = Array.from(response.availableSequenceNumbers ?? []);
    const deliver = (message: NotificationMessage): Promise<void> => this.deliver(subscription, message);
    const missed = await subscription.accept(this.session.background, response.notificationMessage, available, deliver);
    subscription.miss(missed);
    if (response.moreNotifications || !(subscription.isSpoilt || subscription.isCatchingUp)) return;
    if (subscription.isSpoilt) return this.subscriptions.rebuild(subscription);
    subscription.isCatchingUp = false;
    // Their acknowledgements may have been lost with the link.
    const delivered = available.filter((number) => number < response.notificationMessage.sequenceNumber);
    this.acknowledge(subscription, delivered);
    for (const [owner, items] of subscription.itemsByOwner()) owner.resumed(items);
  }

  private async deliver(subscription: ServerSubscription, message: NotificationMessage): Promise<void> {
    const shares = new Map<ItemOwner, { items: LiveItem[]; notifications: unknown[] }>();
    for (const data of message.notificationData ?? []) {
      if (data instanceof StatusChangeNotification && data.status.value !== 0) subscription.isSpoilt = true;
      const breakage = breakageOf(data);
      if (breakage) subscription.noteUndecodable(breakage);
      if (breakage && data instanceof DataChangeNotification) subscription.miss(1);
      for (const notification of notificationsIn(data)) {
        const item = subscription.items.get(notification.clientHandle);
        if (!item) {
          subscription.noteStray(notification.clientHandle);
          continue;
        }
        let share = shares.get(item.owner);
        if (!share) shares.set(item.owner, (share = { items: [], notifications: [] }));
        share.items.push(item);
        share.notifications.push(notification);
      }
    }
    for (const [owner, { items, notifications }] of shares) {
      await owner.take(this.session.background, items, notifications).catch(this.session.unlessLost(ignore));
    }
    this.acknowledge(subscription, [message.sequenceNumber]);
  }

  private acknowledge({ id }: ServerSubscription, sequenceNumbers: number[]): void {
    for (const sequenceNumber of sequenceNumbers) this.acknowledgements.push({ subscriptionId: id, sequenceNumber });
  }

  private tick(): void {
    this.isWaitingForTick = false;
    // While we hold things up ourselves, the silence is not the server's.
    for (const subscription of isFlowBehind.current || this.handling > 0 ? [] : this.subscriptions.byId.values()) {
      subscription.silentMs += TICK_MS;
      // Later than the watchdog of the link, so that a silent link does not cost a subscription with a full queue.
      const limit =
        subscription.granted.keepAliveMs + Math.max(SILENCE_MS, this.session.options.timeoutMs) + 5 * TICK_MS;
      if (subscription.silentMs > limit) this.subscriptions.rebuild(subscription);
    }
    this.fill();
  }
}

function notificationsIn(data: unknown): { clientHandle: number }[] {
  if (data instanceof DataChangeNotification) return data.monitoredItems ?? [];
  return data instanceof EventNotificationList ? (data.events ?? []) : [];
}
