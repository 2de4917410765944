import { addressProblems, connection } from '../../../lib/opcua/fields';
import { ACTIONS, LISTS } from '../../../lib/opcua/trust-lists';
import { onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';

/** What a message may choose, if the node allows it. */
export const choices = {
  action: field.choice(ACTIONS),
  store: field.choice(['trusted', 'issuer']),
  lists: field.list(field.choice(LISTS)),
};

export const opcuaTrustlistConfig = defineConfig({
  type: 'opcua-trustlist',
  fields: {
    connection,
    ...choices,
    nodeId: field.text(),
    allowOverride: field.flag(false),
    allowLockout: field.flag(false),
    timeoutMs: field.duration({ default: 30_000, min: 1, max: 3_600_000 }),
    retry,
    onError,
  },
  check: ({ nodeId }) => addressProblems('nodeId', nodeId),
});
