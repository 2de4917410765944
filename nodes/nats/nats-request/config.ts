import { connection, format, messageTemplates, templateProblems } from '../../../lib/nats/fields';
import { onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';

export const natsRequestConfig = defineConfig({
  type: 'nats-request',
  fields: {
    connection,
    ...messageTemplates,
    format,
    timeoutMs: field.duration({ default: 5000, min: 100, max: 600_000 }),
    retry,
    onError,
  },
  check: (settings) => templateProblems(settings),
});
