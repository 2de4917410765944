import { addressProblems, connection, itemList, itemProblems, timeoutMs } from '../../../lib/opcua/fields';
import { HOUR_MS, rangeFields, span } from '../../../lib/opcua/history/fields';
import { onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig, problemIf } from '../../../lib/settings/node-config';

export const opcuaHistoryConfig = defineConfig({
  type: 'opcua-history',
  fields: {
    connection,
    nodeId: field.text(),
    items: itemList({}),
    allowOverride: field.flag(true),
    ...rangeFields,
    incremental: field.flag(false),
    overlapMs: span(10_000, 0),
    output: field.choice(['all', 'pages']),
    maxSamples: field.integer({ default: 100_000, min: 1, max: 10_000_000 }),
    pageSize: field.integer({ default: 1000, min: 1, max: 10_000 }),
    maxIntervalMs: span(HOUR_MS),
    readDelayMs: field.duration({ default: 0 }),
    timeoutMs,
    retry,
    onError,
  },
  check: ({ nodeId, items }) => [
    ...addressProblems('nodeId', nodeId),
    ...problemIf(items.length > 0 && nodeId !== '', 'nodeId', 'must be empty when there is a list of tags'),
    ...itemProblems(items),
  ],
});
