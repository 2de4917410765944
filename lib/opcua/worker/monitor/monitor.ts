/** The worker's side of a monitor: keeps its tags subscribed, and passes their changes on. */
import { AttributeIds, DataValue, type MonitoredItemNotification, StatusCodes } from 'node-opcua';
import type { PlantbusError } from '../../../core/errors';
import { notConnected, undecodable } from '../../faults';
import type { Changes, MonitorEvent, MonitorRequest } from '../../monitor/events';
import { identityOf } from '../address-space/node-ids';
import { readAttributes } from '../address-space/read';
import { toStatusCode } from '../codec/scalars';
import type { Job } from '../job';
import type { Session } from '../session';
import type { OpenStream, StreamContext } from '../streams/stream';
import { ItemSet, type Subscriber } from '../subscriptions/item-set';
import { packChanges } from './changes';
import { Discovery } from './discovery';
import {
  healthOf,
  isResolved,
  type ResolvedTag,
  subscribeTags,
  UNDECODABLE,
  warningsOf,
  withoutUndecodable,
} from './subscribe';
import { type Tag, TagTable } from './tags';

const TAGS_PER_STEP = 1000;
const GONE = StatusCodes.BadNodeIdUnknown;
const WAYS_TO_SAY_GONE = [GONE.value, StatusCodes.BadNodeIdInvalid.value];

export function monitor(context: StreamContext<MonitorEvent>, request: MonitorRequest): OpenStream<MonitorRequest> {
  return new Monitor(context, request);
}

class Monitor implements OpenStream<MonitorRequest>, Subscriber<Tag, MonitoredItemNotification> {
  private readonly items: ItemSet<Tag, MonitoredItemNotification>;
  private readonly table = new TagTable();
  private readonly discovery: Discovery;
  private wanted: Tag[] = [];
  /** Those whose node has left the server under a living item, as in a download to the PLC. */
  private readonly gone = new Set<Tag>();
  private resolvedIn: Session | undefined;
  private reported = new Set<string>();
  private scanTimer: NodeJS.Timeout | undefined;
  private isScanDue = false;

  constructor(
    private readonly context: StreamContext<MonitorEvent>,
    private request: MonitorRequest,
  ) {
    this.discovery = new Discovery(request);
    this.items = new ItemSet(context.subscriptions, request, this);
    this.items.sync();
    // A random start keeps the monitors of a plant from scanning in step.
    if (request.scanIntervalMs > 0) this.scanAfter(request.scanIntervalMs * Math.random());
  }

  update(request: MonitorRequest): void {
    this.request = request;
    this.items.sync();
  }

  close(): Promise<void> {
    clearTimeout(this.scanTimer);
    return this.items.close();
  }

  async sync(job: Job): Promise<'done' | 'retry'> {
    const { discovery, isScanDue } = this;
    const isNewLogin = job.session.login !== this.resolvedIn?.login;
    const browsedBefore = new Set(discovery.items.map(({ name }) => name));
    if (discovery.isUsed && (discovery.isDue || isNewLogin || isScanDue)) {
      await discovery.run(job, (found) => isNewLogin && this.context.emit({ kind: 'browsing', found }));
    }
    const gone = [...this.gone];
    this.gone.clear();
    await this.items.remove(gone);

    const isSettled = (tag: Tag): boolean =>
      job.session === this.resolvedIn && tag.nodeId !== undefined && !tag.failure;
    const { wanted, moved } = await this.table.plan(job, this.request, discovery.items, isSettled);
    await this.items.remove(moved);
    this.resolvedIn = job.session;
    await this.retire(wanted, browsedBefore, isScanDue ? 'scan' : 'change');
    await this.subscribeMissing(job);
    this.report();
    if (isScanDue) await this.scan(job);
    return discovery.mayBeIncomplete || wanted.some(({ failure }) => failure) ? 'retry' : 'done';
  }

  async take(job: Job, tags: Tag[], notifications: MonitoredItemNotification[]): Promise<void> {
    const values = notifications.map(({ value }) => value);
    await this.send(job, 'change', tags, values);
  }

  resumed(tags: Tag[]): void {
    this.context.emit({ kind: 'resumed', ids: tags.map(({ id }) => id), values: tags.map(({ last }) => last.value) });
  }

  skipped(): void {
    this.context.emit({ kind: 'skipped' });
  }

  missed(messages: number): void {
    this.context.emit({ kind: 'missed', messages });
  }

  undecodable(tag: Tag | undefined): void {
    if (tag) tag.failure = UNDECODABLE;
    else this.context.warn(undecodable('A message with changes'));
  }

  failed(error: PlantbusError): void {
    this.context.warn(error);
    const health = healthOf(this.wanted.filter((tag) => this.items.has(tag)));
    this.context.emit({ kind: 'health', health: { ...health, total: this.wanted.length, problem: error.message } });
  }

  /** Takes `wanted` in place of the old tags. One that a browse no longer finds gets a last sample that says so. */
  private async retire(
    wanted: Tag[],
    browsedBefore: Set<string | undefined>,
    trigger: Changes['trigger'],
  ): Promise<void> {
    const stays = new Set(wanted);
    const leaving = this.wanted.filter((tag) => !stays.has(tag));
    this.wanted = wanted;
    if (leaving.length === 0) return;
    const browsed = new Set(this.discovery.items.map(({ name }) => name));
    const removing = this.items.remove(leaving);
    const vanished = leaving.filter(
      ({ name, announcedAs }) => announcedAs && browsedBefore.has(name) && !browsed.has(name),
    );
    this.sendStatus(trigger, vanished, () => GONE.name);
    this.context.emit({ kind: 'removed', ids: leaving.map(({ id }) => id) });
    for (const tag of leaving) tag.reset();
    await removing;
  }

  private async subscribeMissing(job: Job): Promise<void> {
    const absent = this.wanted.filter(isResolved).filter((tag) => !this.items.has(tag));
    const missing = await withoutUndecodable(job, absent);
    for (let start = 0; start < missing.length; start += TAGS_PER_STEP) {
      const step = missing.slice(start, start + TAGS_PER_STEP);
      this.announce(step);
      await subscribeTags(job, this.items, step, this.request);
    }
    // Their last sample must not stand as if it were still true.
    const fallen = this.wanted.filter(({ failure, hasValue }) => failure && hasValue);
    this.sendStatus('change', fallen, ({ failure }) => failure);
    for (const tag of fallen) tag.hasValue = false;
  }

  private announce(tags: ResolvedTag[]): void {
    const news = tags.filter(({ announcedAs, nodeKey }) => announcedAs !== nodeKey);
    if (news.length === 0) return;
    this.context.emit({
      kind: 'tags',
      tags: news.map(({ id, name, nodeId }) => ({ ...identityOf(name, nodeId), id })),
    });
    for (const tag of news) tag.announcedAs = tag.nodeKey;
  }

  /** Each warning is given once, however often the tags are tried again. */
  private report(): void {
    const { problem } = this.discovery;
    const warnings = [...(problem ? [problem] : []), ...warningsOf(this.wanted)];
    for (const warning of warnings) if (!this.reported.has(warning.message)) this.context.warn(warning);
    this.reported = new Set(warnings.map(({ message }) => message));
    this.context.emit({ kind: 'health', health: { ...healthOf(this.wanted), problem: problem?.message } });
  }

  private scanAfter(delayMs: number): void {
    this.scanTimer = setTimeout(() => {
      this.isScanDue = true;
      this.items.sync();
      this.scanAfter(this.request.scanIntervalMs);
    }, delayMs);
  }

  private async scan(job: Job): Promise<void> {
    this.isScanDue = false;
    const tags = this.wanted.filter(isResolved).filter(({ failure }) => failure !== UNDECODABLE);
    for (let start = 0; start < tags.length; start += TAGS_PER_STEP) {
      const step = tags.slice(start, start + TAGS_PER_STEP);
      const nodesToRead = step.map(({ nodeId }) => ({ nodeId, attributeId: AttributeIds.Value }));
      await this.send(job, 'scan', step, await readAttributes(job, nodesToRead));
    }
  }

  private async send(job: Job, trigger: Changes['trigger'], tags: Tag[], values: DataValue[]): Promise<void> {
    const plain = await job.session.codec.values(job, values, (index) => tags[index]?.nodeId);
    // The flow has marked the tags stale by now. The server still has this message for the next link.
    if (!job.session.isOpen) throw notConnected();
    const changes = packChanges(trigger, tags, values, plain);
    const hasGone = WAYS_TO_SAY_GONE.some((status) => changes.statusNames.has(status));
    this.emitChanges(changes);
    if (hasGone)
      this.noteGone(tags.filter((_, index) => WAYS_TO_SAY_GONE.includes(values[index]?.statusCode.value ?? 0)));
  }

  /** On many servers an item stays dead when its node comes back, so it is created again. */
  private noteGone(tags: Tag[]): void {
    for (const tag of tags) {
      Object.assign(tag, { failure: GONE.name, hasValue: false });
      this.gone.add(tag);
    }
    this.items.retryLater();
  }

  private sendStatus(trigger: Changes['trigger'], tags: Tag[], statusOf: (tag: Tag) => string | undefined): void {
    const values = tags.map((tag) => new DataValue({ statusCode: toStatusCode(statusOf(tag)) }));
    this.emitChanges(packChanges(trigger, tags, values, Array<null>(tags.length).fill(null)));
  }

  private emitChanges(changes: Changes): void {
    if (changes.values.length > 0) this.context.emit(changes, [changes.numbers.buffer]);
  }
}
