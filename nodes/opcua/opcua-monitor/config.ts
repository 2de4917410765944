import { addressProblems, connection, itemList, itemProblems } from '../../../lib/opcua/fields';
import { HOUR_MS, span } from '../../../lib/opcua/history/fields';
import * as sampling from '../../../lib/opcua/monitor/fields';
import { enabled } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig, problemIf } from '../../../lib/settings/node-config';

const MIN_SCAN_INTERVAL_MS = 60_000;

const texts = field.list(field.text({ required: true }));

export const opcuaMonitorConfig = defineConfig({
  type: 'opcua-monitor',
  fields: {
    connection,
    enabled,
    items: itemList(sampling.ownSampling),
    itemsFile: field.text(),
    roots: texts,
    include: texts,
    exclude: texts,
    publishingIntervalMs: field.duration({ default: 1000, max: sampling.MAX_INTERVAL_MS }),
    samplingIntervalMs: sampling.samplingIntervalMs,
    queueSize: sampling.queueSize,
    discardOldest: field.flag(true),
    deadbandType: sampling.deadbandType,
    deadband: sampling.deadband,
    scanIntervalMs: field.duration({ default: 0 }),
    output: field.choice(['each', 'batch', 'window', 'snapshot']),
    batchSize: field.integer({ default: 1000, min: 1, max: 1_000_000 }),
    batchDelayMs: field.duration({ default: 0 }),
    windowMs: field.duration({ default: 100 }),
    timestamp: field.choice(['source', 'server']),
    backfill: field.flag(false),
    backfillMaxMs: span(7 * 24 * HOUR_MS),
  },
  check: ({ items, roots, scanIntervalMs, deadbandType, deadband, backfill, output }) => [
    ...itemProblems(items),
    ...roots.flatMap((root, index) => addressProblems(`roots[${index}]`, root)),
    ...problemIf(
      scanIntervalMs > 0 && scanIntervalMs < MIN_SCAN_INTERVAL_MS,
      'scanIntervalMs',
      'must be 0, or 60 s or more',
    ),
    ...problemIf(deadbandType === 'percent' && deadband > 100, 'deadband', 'must be at most 100 percent'),
    ...problemIf(
      backfill && output !== 'each' && output !== 'batch',
      'backfill',
      'needs the output each or batch, since the others keep only the latest value',
    ),
  ],
});
