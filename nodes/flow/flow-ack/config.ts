import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';

export const flowAckConfig = defineConfig({
  type: 'flow-ack',
  fields: {
    outcome: field.choice(['accept', 'retry', 'reject']),
    respond: field.flag(false),
  },
});
