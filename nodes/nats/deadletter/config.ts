import { connection } from '../../../lib/nats/fields';
import { acknowledge, onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';

export const deadletterConfig = defineConfig({
  type: 'deadletter',
  fields: {
    connection,
    action: field.choice(['store', 'list', 'replay', 'purge']),
    acknowledge,
    timeoutMs: field.duration({ default: 5000, min: 1, max: 600_000 }),
    retry,
    onError,
  },
});
