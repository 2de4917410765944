import { ATTRIBUTES } from '../../../lib/opcua/attributes';
import { addressProblems, connection, itemList, itemProblems, timeoutMs } from '../../../lib/opcua/fields';
import { onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig, problemIf } from '../../../lib/settings/node-config';

export const opcuaReadConfig = defineConfig({
  type: 'opcua-read',
  fields: {
    connection,
    nodeId: field.text(),
    items: itemList({}),
    attributeId: field.choice(['Value', 'All', ...ATTRIBUTES.filter((name) => name !== 'Value')]),
    output: field.choice(['value', 'sample']),
    maxAgeMs: field.duration({ default: 0 }),
    registerNodes: field.flag(false),
    allowOverride: field.flag(true),
    timeoutMs,
    retry,
    onError,
  },
  check: ({ nodeId, items }) => [
    ...addressProblems('nodeId', nodeId),
    ...itemProblems(items),
    ...problemIf(nodeId !== '' && items.length > 0, 'nodeId', 'must be empty when there is a list of tags'),
  ],
});
