import { addressProblems, connection, timeoutMs } from '../../../lib/opcua/fields';
import { BUILT_IN_TYPES } from '../../../lib/opcua/sample';
import { acknowledge, onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';

export const opcuaWriteConfig = defineConfig({
  type: 'opcua-write',
  fields: {
    connection,
    nodeId: field.text(),
    dataType: field.choice(['auto', ...BUILT_IN_TYPES.slice(1, BUILT_IN_TYPES.indexOf('ExtensionObject') + 1)]),
    allow: field.list(field.text({ required: true })),
    allowOverride: field.flag(false),
    idempotent: field.flag(false),
    readBack: field.flag(false),
    sendTimestamp: field.flag(false),
    acknowledge,
    timeoutMs,
    retry,
    onError,
  },
  check: ({ nodeId }) => addressProblems('nodeId', nodeId),
});
