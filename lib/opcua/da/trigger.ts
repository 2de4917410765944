/** Gives the changes of OPC DA items in windows, through every outage. */
import type { ConnectionState } from '../../core/connection';
import { PlantbusError, quote, toPlantbusError } from '../../core/errors';
import type { Unsubscribe } from '../../core/watched';
import { backoffDelay } from '../../delivery/backoff';
import type { OpcuaClient } from '../client';
import { type Change, Group, type GroupSettings, type Member } from './group';
import { qualityOf } from './quality';
import type { DaItem, DaSelection } from './selection';
import { ChangeWindow } from './window';

const SEARCH_BACKOFF = { initialDelayMs: 500, maxDelayMs: 60_000, multiplier: 2, jitter: 0.1 };
/** A wrapper may be up before its DA server has all its items, so fewer than before are looked for this often. */
const SECOND_LOOKS = 10;
const MAX_NAMED = 10;

export interface DaValue {
  itemId: string;
  value: unknown;
  quality: number;
  timestamp: number;
}

export interface TriggerListener {
  onValues(values: DaValue[]): void;
  /** `missing` counts the items that are not found or have no value yet, and the patterns that match nothing. */
  onHealth(health: { live: number; missing: number }): void;
  onFailure(error: PlantbusError): void;
  onWarning(warning: PlantbusError): void;
}

export class DaTrigger implements Member {
  private readonly group: Group;
  private readonly unfollow: Unsubscribe;
  /** By NodeId. */
  private itemIds = new Map<string, string>();
  private readonly live = new Set<string>();
  private readonly window = new ChangeWindow((changes) => this.send(changes));
  private searchTimer: NodeJS.Timeout | undefined;
  private searching = new AbortController();
  private missing: string[] = [];
  private mostFound = 0;
  /** A wrapper that numbers its nodes may give a number to another item when it restarts. */
  private mayHaveMoved = false;

  constructor(
    private readonly client: OpcuaClient,
    private readonly settings: DaSelection & GroupSettings,
    private readonly listener: TriggerListener,
  ) {
    this.group = Group.join(client, settings, this);
    this.unfollow = client.state.subscribe((state) => this.follow(state));
    this.follow(client.state.current);
  }

  onChange(change: Change): void {
    const { name, trigger } = change.sample;
    const itemId = this.itemIds.get(name);
    if (itemId === undefined || (this.mayHaveMoved && trigger !== 'stale')) return;
    this.window.add(itemId, change);
  }

  onWarning(warning: PlantbusError): void {
    this.listener.onWarning(warning);
  }

  close(): Promise<void> {
    this.unfollow();
    this.stopSearching();
    this.window.end();
    return this.group.leave(this);
  }

  private follow({ kind }: ConnectionState): void {
    this.stopSearching();
    if (kind === 'connected') void this.search(1);
    else this.mayHaveMoved = this.settings.idFrom === 'path';
  }

  private stopSearching(): void {
    clearTimeout(this.searchTimer);
    this.searching.abort();
    this.searching = new AbortController();
  }

  private async search(attempt: number): Promise<void> {
    const { signal } = this.searching;
    const { items, idFrom, namespace, prefix, root } = this.settings;
    try {
      const options = { signal, timeoutMs: this.client.options.browseTimeoutMs };
      const found = await this.client.request('daItems', { items, idFrom, namespace, prefix, root }, options);
      if (signal.aborted) return;
      this.take(found.items, found.missing);
      if (attempt > SECOND_LOOKS || found.items.length > this.mostFound) this.mostFound = found.items.length;
      if (found.missing.length === 0 && found.items.length === this.mostFound) return;
    } catch (thrown) {
      if (signal.aborted) return;
      const error = toPlantbusError(thrown);
      this.listener.onFailure(error);
      if (error.tooLarge) return;
    }
    this.searchTimer = setTimeout(() => void this.search(attempt + 1), backoffDelay(SEARCH_BACKOFF, attempt));
  }

  private take(items: DaItem[], missing: string[]): void {
    const before = this.itemIds;
    const after = new Map(items.map(({ nodeId, itemId }) => [nodeId, itemId]));
    const added = [...after.keys()].filter((nodeId) => this.mayHaveMoved || before.get(nodeId) !== after.get(nodeId));
    const dropped = [...before.keys()].filter((nodeId) => !after.has(nodeId));
    this.group.unwatch(this, dropped);
    if (added.length > 0) this.group.watch(this, added);
    this.itemIds = after;
    this.mayHaveMoved = false;
    const wanted = new Set(after.values());
    for (const itemId of this.live) if (!wanted.has(itemId)) this.live.delete(itemId);
    for (const nodeId of added) {
      const latest = this.group.latestOf(nodeId);
      if (latest && latest.sample.trigger !== 'stale') this.onChange(latest);
    }
    if (missing.length > 0 && missing.join() !== this.missing.join()) this.onWarning(notFound(missing));
    this.missing = missing;
    this.reportHealth();
  }

  private send(changes: Map<string, Change>): void {
    const liveBefore = this.live.size;
    const values = [...changes].map(([itemId, { sample, status }]) => {
      if (sample.trigger === 'stale' || sample.statusCode === 'BadNodeIdUnknown') this.live.delete(itemId);
      else this.live.add(itemId);
      const { value, statusCode, timestamp } = sample;
      // Other triggers have the same array, and each flow may change its own.
      const own = value !== null && typeof value === 'object' ? structuredClone(value) : value;
      return { itemId, value: own, quality: qualityOf(statusCode, status), timestamp: Date.parse(timestamp) };
    });
    if (this.live.size !== liveBefore) this.reportHealth();
    this.listener.onValues(values);
  }

  private reportHealth(): void {
    const live = this.live.size;
    this.listener.onHealth({ live, missing: this.missing.length + Math.max(0, this.itemIds.size - live) });
  }
}

function notFound(missing: string[]): PlantbusError {
  const named = missing.slice(0, MAX_NAMED).map((item) => quote(item));
  const more = missing.length > MAX_NAMED ? ` and ${missing.length - MAX_NAMED} more` : '';
  return new PlantbusError(
    'OPCDA_ITEMS_NOT_FOUND',
    `The wrapper has no item for ${named.join(', ')}${more}. ` +
      'Check with opcua-browse how it names its items. They are looked for again meanwhile.',
  );
}
