import { addressProblems, connection, maxDepth, maxNodes, timeoutMs } from '../../../lib/opcua/fields';
import { onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';

/** A message may set these too. */
export const exploreFields = {
  outputType: field.choice(['Value', 'NodeId', 'DataValue', 'StatusCode', 'BrowsePath', 'AliasedBrowsePath']),
  followOrganizes: field.flag(true),
  excludeEmpty: field.flag(false),
  maxDepth,
  maxNodes,
};

export const opcuaExploreConfig = defineConfig({
  type: 'opcua-explore',
  fields: {
    connection,
    nodeId: field.text(),
    ...exploreFields,
    allowOverride: field.flag(true),
    timeoutMs,
    retry,
    onError,
  },
  check: ({ nodeId }) => addressProblems('nodeId', nodeId),
});
