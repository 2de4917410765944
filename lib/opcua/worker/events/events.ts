/** The worker's side of an event subscription: keeps its sources subscribed and their conditions refreshed. */
import type { EventFieldList } from 'node-opcua';
import { PlantbusError, toPlantbusError } from '../../../core/errors';
import { backoffDelay } from '../../../delivery/backoff';
import type { EventsRequest, EventsUpdate, Notice } from '../../events/protocol';
import { notConnected, undecodable } from '../../faults';
import { monotonicMs } from '../../protocol';
import { isBad, mayPass } from '../../status';
import type { Job } from '../job';
import type { Session } from '../session';
import type { OpenStream, StreamContext } from '../streams/stream';
import { ItemSet, type Subscriber } from '../subscriptions/item-set';
import { refreshConditions } from './conditions';
import { Notifier } from './notifier';

/** A refresh can overflow the queue itself, so each that is followed by an overflow delays the next one further. */
const OVERFLOW_BACKOFF = { initialDelayMs: 500, maxDelayMs: 300_000, multiplier: 4, jitter: 0 };
const CALM_AFTER_MS = 60_000;

export function events(context: StreamContext<EventsUpdate>, request: EventsRequest): OpenStream<EventsRequest> {
  return new Events(context, request);
}

class Events implements OpenStream<EventsRequest>, Subscriber<Notifier, EventFieldList> {
  private readonly items: ItemSet<Notifier, EventFieldList>;
  /** By all that was asked of the source, so that a changed filter makes a new one. */
  private notifiers = new Map<string, Notifier>();
  private session: Session | undefined;
  private refreshedAt = -Infinity;
  private overflowsInARow = 0;
  private overflowTimer: NodeJS.Timeout | undefined;
  private reported = new Set<string>();
  private lacksRefresh = false;

  constructor(
    private readonly context: StreamContext<EventsUpdate>,
    private request: EventsRequest,
  ) {
    const { publishingIntervalMs } = request;
    this.items = new ItemSet(context.subscriptions, { publishingIntervalMs, exclusive: true }, this);
    this.items.sync();
  }

  update(request: EventsRequest): void {
    if (request.refreshes !== this.request.refreshes) this.markForRefresh();
    this.request = request;
    this.items.sync();
  }

  async close(): Promise<void> {
    await this.items.close();
    clearTimeout(this.overflowTimer);
  }

  async sync(job: Job): Promise<'done' | 'retry'> {
    if (job.session !== this.session) this.markForRefresh();
    this.session = job.session;
    this.notifiers = new Map(
      this.request.sources.map((source) => {
        const key = JSON.stringify(source);
        return [key, this.notifiers.get(key) ?? new Notifier(source)];
      }),
    );
    const wanted = [...this.notifiers.values()];
    await this.items.remove(this.items.keys().filter((notifier) => !wanted.includes(notifier)));

    const problems: PlantbusError[] = [];
    const warnings: PlantbusError[] = [];
    for (const notifier of wanted.filter((each) => !this.items.has(each))) {
      try {
        warnings.push(...(await notifier.subscribe(job, this.items, this.request.queueSize)));
      } catch (error) {
        const fault = toPlantbusError(error);
        if (!job.session.isOpen || fault.code === 'OPCUA_CANCELLED') throw error;
        problems.push(fault);
      }
    }
    const isRefreshed = await this.refresh(job);
    this.report([...problems, ...warnings], problems[0]);
    return problems.length > 0 || !isRefreshed ? 'retry' : 'done';
  }

  async take(job: Job, notifiers: Notifier[], notifications: EventFieldList[]): Promise<void> {
    const notices: Notice[] = [];
    for (const [index, notifier] of notifiers.entries()) {
      const notice = await notifier.read(job, notifications[index] as EventFieldList);
      if (notice === 'refreshRequired') {
        notifier.isRefreshDue = true;
        this.items.retryLater();
      } else if (notice) {
        notices.push(notice);
        if (notice.kind === 'overflow') this.refreshAfterOverflow();
      }
    }
    // The server still has this message for the next link.
    if (!job.session.isOpen) throw notConnected();
    if (notices.length > 0) this.context.emit({ kind: 'notices', notices });
  }

  /** The sync of the new link asks for the refresh, which the server queues behind what it kept. */
  resumed(): void {}

  missed(messages: number): void {
    this.context.emit({ kind: 'missed', messages });
  }

  undecodable(): void {
    this.context.warn(undecodable('A message with events'));
    this.missed(1);
    this.refreshAfterOverflow();
  }

  failed(error: PlantbusError): void {
    this.report([error], error);
  }

  private markForRefresh(): void {
    for (const notifier of this.notifiers.values()) notifier.isRefreshDue = true;
  }

  /** What was lost may be the start or the end of an alarm. */
  private refreshAfterOverflow(): void {
    if (this.overflowTimer) return;
    this.overflowsInARow = monotonicMs() - this.refreshedAt > CALM_AFTER_MS ? 1 : this.overflowsInARow + 1;
    const refresh = (): void => {
      this.overflowTimer = undefined;
      this.markForRefresh();
      this.items.sync();
    };
    this.overflowTimer = setTimeout(refresh, backoffDelay(OVERFLOW_BACKOFF, this.overflowsInARow));
  }

  /** Gives false if it has to be tried again. */
  private async refresh(job: Job): Promise<boolean> {
    const due = this.items.keys().filter(({ isRefreshDue, hasConditions }) => isRefreshDue && hasConditions);
    for (const id of new Set(due.map(({ subscriptionId }) => subscriptionId))) {
      const notifiers = due.filter(({ subscriptionId }) => subscriptionId === id);
      for (const notifier of notifiers) notifier.isRefreshDue = false;
      this.refreshedAt = monotonicMs();
      this.context.emit({ kind: 'refreshing', sources: notifiers.map(({ source }) => source.nodeId) });
      const statusCode = await refreshConditions(job, id);
      if (statusCode === 'BadRefreshInProgress' || mayPass(statusCode)) {
        for (const notifier of notifiers) notifier.isRefreshDue = true;
        return false;
      }
      if (isBad(statusCode) && !this.lacksRefresh) this.context.warn(noRefresh(statusCode));
      this.lacksRefresh = isBad(statusCode);
    }
    return true;
  }

  /** Each warning is given once, however often the sources are tried again. */
  private report(warnings: PlantbusError[], problem: PlantbusError | undefined): void {
    for (const warning of warnings) if (!this.reported.has(warning.message)) this.context.warn(warning);
    this.reported = new Set(warnings.map(({ message }) => message));
    const counts = { subscribed: this.items.keys().length, total: this.request.sources.length };
    this.context.emit({ kind: 'health', ...counts, problem: problem?.message });
  }
}

function noRefresh(statusCode: string): PlantbusError {
  return new PlantbusError(
    'OPCUA_REFRESH_REFUSED',
    `The server refused ConditionRefresh (${statusCode}), so an alarm that stands already appears only when it changes. ` +
      'If the server has alarms, check the rights of the user.',
  );
}
