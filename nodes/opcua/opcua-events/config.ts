import { eventFilter } from '../../../lib/opcua/events/fields';
import { addressProblems, connection, timeoutMs } from '../../../lib/opcua/fields';
import { MAX_INTERVAL_MS } from '../../../lib/opcua/monitor/fields';
import { enabled } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';

export const opcuaEventsConfig = defineConfig({
  type: 'opcua-events',
  fields: {
    connection,
    enabled,
    nodeId: field.text({ default: 'Server' }),
    ...eventFilter,
    publishingIntervalMs: field.duration({ default: 250, max: MAX_INTERVAL_MS }),
    queueSize: field.integer({ default: 10_000, min: 1, max: 1_000_000 }),
    timeoutMs,
  },
  check: ({ nodeId }) => addressProblems('nodeId', nodeId),
});
