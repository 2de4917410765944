import {
  DeleteSubscriptionsRequest,
  TransferSubscriptionsRequest,
  type TransferSubscriptionsResponse,
} from 'node-opcua';
import { hasStatus } from '../../status';
import type { Job } from '../job';
import type { Session } from '../session';
import { isBadStatus } from '../status-codes';
import { ignore, Turns } from '../../turns';
import { createSubscription } from './create-subscription';
import { deleteItems } from './monitored-items';
import { type PublishedTo, Publisher } from './publisher';
import { ServerSubscription } from './server-subscription';

/** All subscriptions of one client. They are shared by publishing interval, since a small PLC allows only a few. */
export class Subscriptions implements PublishedTo {
  readonly byId = new Map<number, ServerSubscription>();
  /** Each is told when a session is ready for its items. */
  readonly users = new Set<{ sync(): void }>();
  /** Undefined while disconnected. */
  session: Session | undefined;
  private readonly changing = new Turns();
  private publisher: Publisher | undefined;
  private lastSession: Session | undefined;
  private lastHandle = 0;

  attach(session: Session): void {
    void this.changing.take(() => this.takeOver(session)).catch(ignore);
  }

  detach(): void {
    this.session = undefined;
    this.publisher = undefined;
  }

  /** No handle is used twice, so a notification of a deleted item can never pass for another's. */
  nextHandle(): number {
    return (this.lastHandle = (this.lastHandle % 0xffffffff) + 1);
  }

  /** A subscription with room for items. Those with the same `shareKey` are shared. */
  place(job: Job, publishingIntervalMs: number, shareKey: unknown): Promise<ServerSubscription> {
    return this.changing.take(async () => {
      const open = [...this.byId.values()].filter(({ isFull, isSpoilt }) => !isFull && !isSpoilt);
      const shared = open.find((subscription) => subscription.shareKey === shareKey);
      if (shared) return shared;
      try {
        const subscription = new ServerSubscription(await createSubscription(job, publishingIntervalMs), shareKey);
        this.byId.set(subscription.id, subscription);
        this.publisher?.fill();
        return subscription;
      } catch (error) {
        const distance = ({ granted }: ServerSubscription): number =>
          Math.abs(granted.publishingIntervalMs - publishingIntervalMs);
        const others = open.filter((other) => typeof other.shareKey === 'number' && typeof shareKey === 'number');
        const [nearest] = others.sort((a, b) => distance(a) - distance(b));
        if (nearest && hasStatus(error, 'BadTooManySubscriptions')) return nearest;
        throw error;
      }
    });
  }

  has(subscription: ServerSubscription): boolean {
    return this.byId.get(subscription.id) === subscription;
  }

  rebuild(subscription: ServerSubscription): void {
    void this.drop(subscription);
  }

  /** Without a link it stays listed, so that it is deleted once the link is back. */
  async drop(subscription: ServerSubscription): Promise<void> {
    subscription.isSpoilt = true;
    const { session } = this;
    if (!session?.isOpen || !this.has(subscription)) return;
    const deleting = this.changing.take(() => this.delete(session, subscription.id));
    this.forget(subscription);
    await deleting;
  }

  /** Without a link they are deleted once it is back, so that the other items keep what is queued for them. */
  async deleteItems(subscription: ServerSubscription, ids: number[]): Promise<void> {
    const { session } = this;
    if (!session?.isOpen) subscription.unwantedIds = subscription.unwantedIds.concat(ids);
    else if (await deleteItems(session.background, subscription, ids)) return;
    else if (session.isOpen) await this.drop(subscription);
    else if (this.has(subscription)) await this.deleteItems(subscription, ids);
  }

  /** It is one whose creation or deletion got no answer. */
  disown(id: number): void {
    const { session } = this;
    void this.changing.take(() => (session && !this.byId.has(id) ? this.delete(session, id) : undefined));
  }

  private async delete(session: Session, id: number): Promise<void> {
    await session.background.send(new DeleteSubscriptionsRequest({ subscriptionIds: [id] })).catch(ignore);
  }

  private forget(subscription: ServerSubscription): void {
    this.byId.delete(subscription.id);
    for (const [owner, items] of subscription.itemsByOwner()) owner.lost(items, subscription.missedMessages);
    subscription.items.clear();
  }

  private async takeOver(session: Session): Promise<void> {
    const kept = await this.keptBy(session);
    const sameTable = this.lastSession?.namespaces.uris.every((uri, index) => session.namespaces.uris[index] === uri);
    this.lastSession = session;
    for (const subscription of [...this.byId.values()]) {
      const isKept = kept.has(subscription.id);
      Object.assign(subscription, { isCatchingUp: true, silentMs: 0 });
      if (isKept && sameTable && !subscription.isSpoilt) continue;
      if (isKept) await this.delete(session, subscription.id);
      this.forget(subscription);
    }
    if (!session.isOpen) return;
    this.session = session;
    this.publisher = new Publisher(session, this);
    this.publisher.fill();
    for (const each of this.byId.values()) void this.deleteItems(each, each.unwantedIds.splice(0));
    for (const user of this.users) user.sync();
  }

  /** The ids of our subscriptions that this session has. */
  private async keptBy(session: Session): Promise<Set<number>> {
    const subscriptionIds = [...this.byId.keys()];
    if (session.login === this.lastSession?.login) return new Set(subscriptionIds);
    // After a restart of the server, our ids may be those of another client's subscriptions.
    const isSameRun =
      session.serverStartTime !== undefined && session.serverStartTime === this.lastSession?.serverStartTime;
    if (!isSameRun || subscriptionIds.length === 0) return new Set();
    const request = new TransferSubscriptionsRequest({ subscriptionIds, sendInitialValues: false });
    const response = await session.background
      .send<TransferSubscriptionsResponse>(request)
      .catch(session.unlessLost(undefined));
    const results = response?.results ?? [];
    return new Set(subscriptionIds.filter((_, index) => results[index] && !isBadStatus(results[index].statusCode)));
  }
}
