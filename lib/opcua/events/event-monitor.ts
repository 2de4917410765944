import { PlantbusError } from '../../core/errors';
import { canonicalAddress } from '../address';
import type { OpcuaClient, RequestOptions } from '../client';
import type { Stream } from '../stream';
import type { EventSource, EventsRequest, EventsUpdate, Notice, PlantEvent } from './protocol';
import { StandingConditions } from './standing';

export const MAX_SOURCES = 1000;

export type EventHealth = Omit<EventsUpdate & { kind: 'health' }, 'kind'>;

export interface EventListener {
  onEvent(event: PlantEvent): void;
  onWarning(warning: PlantbusError): void;
  onHealth(health: EventHealth): void;
  onGap(reason: 'queue_overflow' | 'subscription_gap', count: number): void;
}

/** Gives the events of a set of objects, and their standing conditions after every outage. */
export class EventMonitor {
  private readonly sources = new Map<string, { source: EventSource; conditions: StandingConditions }>();
  private readonly stream: Stream<EventsRequest, EventsUpdate>;
  private refreshes = 0;

  constructor(
    private readonly client: OpcuaClient,
    { publishingIntervalMs, queueSize }: Pick<EventsRequest, 'publishingIntervalMs' | 'queueSize'>,
    private readonly listener: EventListener,
  ) {
    this.stream = client.stream('events', {
      request: () => {
        const sources = [...this.sources.values()].map(({ source }) => source);
        return { sources, publishingIntervalMs, queueSize, refreshes: this.refreshes };
      },
      onEvent: (update) => this.receive(update),
      onWarning: (warning) => listener.onWarning(warning),
    });
  }

  /** Repeating it changes nothing. Another filter for the same object takes the place of the old one. */
  subscribe({ nodeId: address, eventType, minSeverity, fields }: EventSource): void {
    const nodeId = canonicalAddress(address);
    const source = { nodeId, eventType, minSeverity, fields };
    const known = this.sources.get(nodeId);
    if (JSON.stringify(known?.source) === JSON.stringify(source)) return;
    if (!known && this.sources.size >= MAX_SOURCES) {
      const message = `A node takes events from at most ${MAX_SOURCES} objects. Subscribe to one above them, such as Server.`;
      throw new PlantbusError('OPCUA_TOO_MANY_NODES', message, { tooLarge: true });
    }
    this.sources.set(nodeId, { source, conditions: new StandingConditions(minSeverity) });
    this.stream.update();
  }

  /** Without an address, from all. */
  unsubscribe(address?: string): void {
    if (address === undefined) this.sources.clear();
    else this.sources.delete(canonicalAddress(address));
    this.stream.update();
  }

  refresh(): void {
    this.refreshes++;
    this.stream.update();
  }

  /** Events name a condition by its namespace's index, and the address may be in any form. */
  async latestEventId(address: string, options: RequestOptions): Promise<string | undefined> {
    const conditionId = await this.client.request('locateCondition', address, options);
    return [...this.sources.values()].map(({ conditions }) => conditions.latestEventId(conditionId)).find(Boolean);
  }

  close(): Promise<void> {
    return this.stream.close();
  }

  private receive(update: EventsUpdate): void {
    switch (update.kind) {
      case 'notices':
        return update.notices.forEach((notice) => this.take(notice));
      case 'refreshing':
        return update.sources.forEach((source) => this.sources.get(source)?.conditions.expectRefresh());
      case 'missed':
        for (const { conditions } of this.sources.values()) conditions.abandonRefresh();
        return this.listener.onGap('subscription_gap', update.messages);
      case 'health':
        return this.listener.onHealth(update);
    }
  }

  private take(notice: Notice): void {
    const conditions = this.sources.get(notice.source)?.conditions;
    if (!conditions) return;
    switch (notice.kind) {
      case 'event':
        return conditions.admit(notice.event) ? this.listener.onEvent(notice.event) : undefined;
      case 'refreshStart':
        return conditions.startRefresh();
      case 'refreshEnd':
        return conditions.endRefresh().forEach((event) => this.listener.onEvent(event));
      case 'overflow':
        conditions.abandonRefresh();
        return this.listener.onGap('queue_overflow', 1);
    }
  }
}
