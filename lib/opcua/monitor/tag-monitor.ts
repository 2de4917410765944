import type { ConnectionState } from '../../core/connection';
import { PlantbusError } from '../../core/errors';
import type { Unsubscribe } from '../../core/watched';
import { defineGauge } from '../../metrics/registry';
import { canonicalAddress } from '../address';
import type { OpcuaClient } from '../client';
import { samplesReceived } from '../metrics';
import type { Sample } from '../sample';
import type { Stream } from '../stream';
import type { Health, MonitorEvent, MonitorItem, MonitorRequest, MonitorSettings } from './events';
import { type Batch, TagStates, type TimestampChoice } from './tag-states';

/** Addresses that messages have subscribed or unsubscribed. */
export const MAX_CHANGED_ADDRESSES = 200_000;

const running = new Set<TagMonitor>();

defineGauge('opcua_tags', 'Tags that monitors want, by whether the server gives them.', ['state'], () => {
  const sum = (count: (health: Health) => number): number =>
    [...running].reduce((n, { health }) => n + count(health), 0);
  return [
    { labels: { state: 'monitored' }, value: sum(({ monitored }) => monitored) },
    { labels: { state: 'failed' }, value: sum(({ monitored, total }) => total - monitored) },
  ];
});

export interface MonitorListener {
  /** One publish response, or all tags at once when the link is lost. `statuses` has each sample's 32-bit status. */
  onSamples(samples: Sample[], statuses: number[]): void;
  onWarning(warning: PlantbusError): void;
  onHealth?(health: Health): void;
  onBrowsing?(found: number): void;
  /** These tags are no longer wanted. */
  onRemoved?(names: string[]): void;
  /** Values may be missing before the next samples. `onGap` counts them later. */
  onSkip?(): void;
  /** Values were lost: in the queue of an item, or as whole messages or subscriptions. */
  onGap?(reason: 'queue_overflow' | 'subscription_gap', count: number): void;
}

/** Gives the changes of a set of tags as samples, through every outage. */
export class TagMonitor {
  health: Health = { monitored: 0, total: 0 };
  private readonly states: TagStates;
  private readonly changes = new Map<string, MonitorRequest['changes'][number]>();
  private readonly stream: Stream<MonitorRequest, MonitorEvent>;
  private readonly unfollow: Unsubscribe;
  private isStale = false;

  constructor(
    private readonly client: OpcuaClient,
    settings: MonitorSettings & { timestamp?: TimestampChoice },
    private readonly listener: MonitorListener,
  ) {
    this.states = new TagStates(settings.timestamp ?? 'source');
    this.stream = client.stream('monitor', {
      request: () => ({ ...settings, changes: [...this.changes.values()] }),
      onEvent: (event) => this.receive(event),
      onWarning: (warning) => listener.onWarning(warning),
    });
    this.unfollow = client.state.subscribe((state) => this.follow(state));
    running.add(this);
  }

  subscribe(items: MonitorItem[]): void {
    this.change(items, true);
  }

  unsubscribe(items: MonitorItem[]): void {
    this.change(items, false);
  }

  close(): Promise<void> {
    running.delete(this);
    this.unfollow();
    return this.stream.close();
  }

  private change(items: MonitorItem[], isWanted: boolean): void {
    const keyed = items.map((item) => ({ key: canonicalAddress(item.nodeId), item }));
    if (this.changes.size + keyed.filter(({ key }) => !this.changes.has(key)).length > MAX_CHANGED_ADDRESSES) {
      throw new PlantbusError(
        'OPCUA_TOO_MANY_NODES',
        `A monitor takes at most ${MAX_CHANGED_ADDRESSES} addresses from messages. Spread them over several.`,
        { tooLarge: true },
      );
    }
    for (const { key, item } of keyed) {
      const earlier = this.changes.get(key);
      // Another spelling of the same node may have been unsubscribed since, so the latest goes last.
      this.changes.delete(key);
      this.changes.set(key, earlier?.isWanted === isWanted ? earlier : { item, isWanted });
    }
    this.stream.update();
  }

  private follow(state: ConnectionState): void {
    if (state.kind !== 'disconnected') return;
    this.health = { monitored: 0, total: this.health.total };
    if (!this.isStale) this.deliver(this.states.markStale());
    this.isStale = true;
    // The worker took the subscriptions with it, and what was queued in them.
    if (state.error.code === 'OPCUA_WORKER_CRASHED' && this.states.clear())
      this.listener.onGap?.('subscription_gap', 1);
  }

  private receive(event: MonitorEvent): void {
    this.isStale = false;
    switch (event.kind) {
      case 'changes': {
        const batch = this.states.apply(event);
        if (batch.overflows > 0) this.listener.onGap?.('queue_overflow', batch.overflows);
        return this.deliver(batch);
      }
      case 'tags':
        return this.states.announce(event.tags);
      case 'removed': {
        const names = this.states.remove(event.ids);
        return this.listener.onRemoved?.(names);
      }
      case 'resumed':
        return this.deliver(this.states.revive(event.ids, event.values));
      case 'skipped':
        return this.listener.onSkip?.();
      case 'missed':
        return this.listener.onGap?.('subscription_gap', event.messages);
      case 'browsing':
        return this.listener.onBrowsing?.(event.found);
      case 'health':
        this.health = event.health;
        return this.listener.onHealth?.(event.health);
    }
  }

  private deliver({ samples, statuses }: Batch): void {
    if (!samples[0]) return;
    this.client.traffic.samples += samples.length;
    samplesReceived.add(samples.length, samples[0].trigger);
    this.listener.onSamples(samples, statuses);
  }
}
