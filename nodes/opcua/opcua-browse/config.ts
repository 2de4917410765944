import { addressProblems, connection, maxDepth, maxNodes, timeoutMs } from '../../../lib/opcua/fields';
import { onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';

export const ACTIONS = ['browse', 'endpoints', 'translate'] as const;

/** A message may set these too. */
export const browseFields = { recursive: field.flag(false), format: field.choice(['json', 'csv']), maxDepth, maxNodes };

export const opcuaBrowseConfig = defineConfig({
  type: 'opcua-browse',
  fields: {
    connection,
    action: field.choice(ACTIONS),
    nodeId: field.text(),
    ...browseFields,
    allowOverride: field.flag(true),
    timeoutMs,
    retry,
    onError,
  },
  check: ({ nodeId }) => addressProblems('nodeId', nodeId),
});
