/** Creates the monitored items of tags, and says what came of it. */
import type { NodeId } from 'node-opcua';
import { PlantbusError, quote } from '../../../core/errors';
import type { Health, MonitorSettings, Sampling } from '../../monitor/events';
import { remedyFor } from '../../status';
import { readValues } from '../address-space/read';
import type { Job } from '../job';
import type { ItemSet } from '../subscriptions/item-set';
import { deadbandFilter, FILTER_REFUSALS, LocalDeadband, rangeWidths } from './deadband';
import type { Tag } from './tags';

const MAX_NAMED = 10;
export const UNDECODABLE = 'BadDecodingError';

export type ResolvedTag = Tag & { nodeId: NodeId };

export function isResolved(tag: Tag): tag is ResolvedTag {
  return tag.nodeId !== undefined;
}

/** Such a tag would spoil the messages of all others again, so it returns only once it can be read by itself. */
export async function withoutUndecodable(job: Job, tags: ResolvedTag[]): Promise<ResolvedTag[]> {
  const fit: ResolvedTag[] = [];
  const canRead = ({ nodeId }: ResolvedTag): Promise<boolean> =>
    readValues(job, [nodeId]).then(() => true, job.session.unlessLost(false));
  for (const tag of tags) if (tag.failure !== UNDECODABLE || (await canRead(tag))) fit.push(tag);
  return fit;
}

/** A tag whose deadband the server refuses is subscribed without it, and filtered here. */
export async function subscribeTags(
  job: Job,
  items: Pick<ItemSet<Tag, unknown>, 'add'>,
  tags: ResolvedTag[],
  settings: MonitorSettings,
): Promise<void> {
  const add = async (batch: ResolvedTag[]): Promise<void> => {
    const specs = batch.map((tag) => {
      const sampling = samplingOf(tag, settings);
      const filter = tag.isFilterRefused ? undefined : deadbandFilter(sampling);
      return { ...sampling, key: tag, nodeId: tag.nodeId, discardOldest: settings.discardOldest, filter };
    });
    const results = await items.add(job, specs);
    batch.forEach((tag, index) => {
      tag.granted = results[index]?.granted;
      tag.failure = tag.granted ? undefined : results[index]?.statusCode;
    });
  };
  for (const tag of tags) Object.assign(tag, { isFilterRefused: false, localDeadband: undefined });
  await add(tags);

  const refused = tags.filter(
    (tag) => FILTER_REFUSALS.includes(tag.failure ?? '') && deadbandFilter(samplingOf(tag, settings)),
  );
  const byPercent = refused.filter((tag) => samplingOf(tag, settings).deadbandType === 'percent');
  const widths = await rangeWidths(
    job,
    byPercent.map(({ nodeId }) => nodeId),
  );
  const scales = new Map(byPercent.map((tag, index) => [tag, (widths[index] ?? NaN) / 100]));
  for (const tag of refused) {
    const width = samplingOf(tag, settings).deadband * (scales.get(tag) ?? 1);
    tag.isFilterRefused = true;
    tag.localDeadband = Number.isNaN(width) ? undefined : new LocalDeadband(width);
  }
  await add(refused);
}

function samplingOf({ item }: Tag, settings: MonitorSettings): Sampling {
  const hasOwnDeadband = item.deadband !== undefined && settings.deadbandType === 'none';
  return {
    samplingIntervalMs: item.samplingIntervalMs ?? settings.samplingIntervalMs,
    queueSize: item.queueSize ?? settings.queueSize,
    deadbandType: item.deadbandType ?? (hasOwnDeadband ? 'absolute' : settings.deadbandType),
    deadband: item.deadband ?? settings.deadband,
  };
}

export function healthOf(tags: Tag[]): Health {
  const health: Health = { monitored: 0, total: tags.length };
  for (const { failure, granted } of tags) {
    if (failure || !granted) continue;
    health.monitored++;
    const slowest = (health.granted ??= { publishingIntervalMs: 0, samplingIntervalMs: 0 });
    slowest.publishingIntervalMs = Math.max(slowest.publishingIntervalMs, granted.publishingIntervalMs);
    slowest.samplingIntervalMs = Math.max(slowest.samplingIntervalMs, granted.samplingIntervalMs);
  }
  return health;
}

export function warningsOf(tags: Tag[]): PlantbusError[] {
  const failed = tags.filter(({ failure }) => failure);
  const filtered = tags.filter(({ isFilterRefused, localDeadband }) => isFilterRefused && localDeadband);
  const unfiltered = tags.filter(({ isFilterRefused, localDeadband }) => isFilterRefused && !localDeadband);
  const warnings = [
    failed.length > 0 && [
      'OPCUA_TAGS_FAILED',
      `${failed.length} of ${tags.length} tags cannot be monitored: ${named(failed)}. ` +
        `${remedyFor(failed[0]?.failure ?? '')} They are tried again meanwhile.`,
    ],
    filtered.length > 0 && [
      'OPCUA_DEADBAND_LOCAL',
      `The server refused the deadband of ${named(filtered)}. It is applied locally, so every change still crosses the network.`,
    ],
    unfiltered.length > 0 && [
      'OPCUA_DEADBAND_IGNORED',
      `A percent deadband needs an EURange, which is missing for ${named(unfiltered)}. Every change is sent: use an absolute one.`,
    ],
  ];
  return warnings.filter((warning) => warning !== false).map(([code = '', text = '']) => new PlantbusError(code, text));
}

function named(tags: Tag[]): string {
  const names = tags.slice(0, MAX_NAMED).map(({ item, failure }) => {
    const details = [item.name && item.nodeId, failure].filter(Boolean).join(', ');
    return `${quote(item.name || item.nodeId)}${details && ` (${details})`}`;
  });
  return names.join(', ') + (tags.length > MAX_NAMED ? ` and ${tags.length - MAX_NAMED} more` : '');
}
