/** Works out which tags a monitor wants from its list, its browse and the messages that it got. */
import type { NodeId } from 'node-opcua';
import type { MonitorItem, MonitorRequest } from '../../monitor/events';
import { StatusError } from '../../status';
import { nodeIdText } from '../address-space/node-ids';
import type { Job } from '../job';
import type { ItemResult } from '../subscriptions/monitored-items';
import type { LocalDeadband } from './deadband';
import { LastSample } from './last-sample';

/** Unique in the worker, as a monitor may be opened again under the flow's old table. */
let lastId = 0;

export class Tag {
  readonly id = ++lastId;
  /** Undefined while its address cannot be resolved. */
  nodeId: NodeId | undefined;
  nodeKey: string | undefined;
  /** The NodeId that the flow knows it by. */
  announcedAs: string | undefined;
  /** The status that keeps it from being monitored. */
  failure: string | undefined;
  granted: ItemResult['granted'];
  hasValue = false;
  last = new LastSample();
  isFilterRefused = false;
  localDeadband: LocalDeadband | undefined;

  constructor(readonly item: MonitorItem) {}

  get name(): string {
    return this.item.name || this.item.nodeId;
  }

  /** The flow has dropped it, so it starts anew if it is wanted again. */
  reset(): void {
    this.announcedAs = undefined;
    this.hasValue = false;
    this.last = new LastSample();
  }
}

export class TagTable {
  private tags = new Map<string, Tag>();

  /** Each node is wanted once, unless the list gives it several names. `moved` are those that now name another node. */
  async plan(
    job: Job,
    { items, changes }: MonitorRequest,
    browsed: MonitorItem[],
    isSettled: (tag: Tag) => boolean,
  ): Promise<{ wanted: Tag[]; moved: Tag[] }> {
    const tags = new Map<string, Tag>();
    const tagOf = (item: MonitorItem, variant = ''): Tag => {
      const key = `${variant}\0${item.name ?? ''}\0${item.nodeId}`;
      const tag = tags.get(key) ?? this.tags.get(key) ?? new Tag(item);
      tags.set(key, tag);
      return tag;
    };
    const listed = items.map((item) => tagOf(item));
    const found = browsed.map((item) => tagOf(item));
    const asked = changes.map(({ item, isWanted }) => ({ tag: tagOf(item, ownSettingsOf(item)), isWanted }));
    this.tags = tags;
    const moved = await resolve(
      job,
      [...tags.values()].filter((tag) => !isSettled(tag)),
    );

    const byNode = new Map<string, Set<Tag>>();
    const nodeOf = (tag: Tag): string => tag.nodeKey ?? tag.item.nodeId;
    const add = (tag: Tag): unknown => byNode.has(nodeOf(tag)) || byNode.set(nodeOf(tag), new Set([tag]));
    for (const tag of listed) {
      add(tag);
      if (tag.item.name) byNode.get(nodeOf(tag))?.add(tag);
    }
    found.forEach(add);
    for (const { tag, isWanted } of asked) {
      if (isWanted) add(tag);
      else byNode.delete(nodeOf(tag));
    }
    return { wanted: [...byNode.values()].flatMap((sameNode) => [...sameNode]), moved };
  }
}

/** A tag keeps the item that it was made of, so a message with other settings needs another tag. */
function ownSettingsOf({ samplingIntervalMs, queueSize, deadbandType, deadband }: MonitorItem): string {
  return [samplingIntervalMs, queueSize, deadbandType, deadband].join();
}

async function resolve(job: Job, tags: Tag[]): Promise<Tag[]> {
  const { resolver } = job.session;
  for (const { failure, item } of tags) if (failure === 'BadNodeIdUnknown') resolver.forget(item.nodeId);
  const results = await resolver.resolveEach(
    job,
    tags.map(({ item }) => item.nodeId),
  );
  return tags.filter((tag, index) => {
    const result = results[index];
    const before = tag.nodeKey;
    if (result instanceof StatusError) tag.failure = result.statusCode;
    tag.nodeId = result instanceof StatusError ? undefined : result;
    tag.nodeKey = tag.nodeId && nodeIdText(tag.nodeId);
    return tag.nodeKey !== before;
  });
}
