/** As in OPC DA, a group is the items with one update rate and one deadband. Each is monitored once for all its users. */
import type { PlantbusError } from '../../core/errors';
import type { OpcuaClient } from '../client';
import { TagMonitor } from '../monitor/tag-monitor';
import type { Sample } from '../sample';

export interface GroupSettings {
  updateRateMs: number;
  /** In percent of an item's range. */
  deadband: number;
}

/** Users share it, so they must not change it. */
export interface Change {
  sample: Sample;
  status: number;
}

export interface Member {
  onChange(change: Change): void;
  onWarning(warning: PlantbusError): void;
}

const groupsByClient = new WeakMap<OpcuaClient, Map<string, Group>>();

export class Group {
  private readonly members = new Set<Member>();
  private readonly watchers = new Map<string, Set<Member>>();
  /** A server sends the present value only to a new item, so a later user gets it from here. */
  private readonly latest = new Map<string, Change>();
  private readonly monitor: TagMonitor;

  private constructor(
    client: OpcuaClient,
    { updateRateMs, deadband }: GroupSettings,
    private readonly onEmpty: () => void,
  ) {
    this.monitor = new TagMonitor(
      client,
      {
        ...{ items: [], roots: [], include: [], exclude: [], scanIntervalMs: 0 },
        ...{ publishingIntervalMs: updateRateMs, samplingIntervalMs: updateRateMs, queueSize: 1, discardOldest: true },
        ...{ deadbandType: 'percent', deadband },
      },
      {
        onSamples: (samples, statuses) => this.distribute(samples, statuses),
        onRemoved: (nodeIds) => nodeIds.forEach((nodeId) => this.latest.delete(nodeId)),
        onWarning: (warning) => this.members.forEach((member) => member.onWarning(warning)),
      },
    );
  }

  static join(client: OpcuaClient, settings: GroupSettings, member: Member): Group {
    const groups = groupsByClient.get(client) ?? new Map<string, Group>();
    const key = `${settings.updateRateMs} ${settings.deadband}`;
    const group = groups.get(key) ?? new Group(client, settings, () => groups.delete(key));
    groupsByClient.set(client, groups.set(key, group));
    group.members.add(member);
    return group;
  }

  latestOf(nodeId: string): Change | undefined {
    return this.latest.get(nodeId);
  }

  watch(member: Member, nodeIds: string[]): void {
    this.monitor.subscribe(nodeIds.map((nodeId) => ({ nodeId })));
    for (const nodeId of nodeIds)
      this.watchers.set(nodeId, (this.watchers.get(nodeId) ?? new Set<Member>()).add(member));
  }

  unwatch(member: Member, nodeIds: string[]): void {
    for (const nodeId of nodeIds) this.watchers.get(nodeId)?.delete(member);
    const unused = nodeIds.filter((nodeId) => this.watchers.get(nodeId)?.size === 0);
    for (const nodeId of unused) this.watchers.delete(nodeId);
    if (unused.length > 0) this.monitor.unsubscribe(unused.map((nodeId) => ({ nodeId })));
  }

  async leave(member: Member): Promise<void> {
    this.members.delete(member);
    if (this.members.size > 0) return this.unwatch(member, [...this.watchers.keys()]);
    this.watchers.clear();
    this.onEmpty();
    await this.monitor.close();
  }

  private distribute(samples: Sample[], statuses: number[]): void {
    for (const [index, sample] of samples.entries()) {
      const change = { sample, status: statuses[index] as number };
      this.latest.set(sample.name, change);
      for (const member of this.watchers.get(sample.name) ?? []) member.onChange(change);
    }
  }
}
