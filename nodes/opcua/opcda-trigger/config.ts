import { MAX_ADDRESSES } from '../../../lib/opcua/address-trees';
import { addressProblems, connection } from '../../../lib/opcua/fields';
import { MAX_INTERVAL_MS } from '../../../lib/opcua/monitor/fields';
import { enabled } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';

export const opcdaTriggerConfig = defineConfig({
  type: 'opcda-trigger',
  fields: {
    connection,
    enabled,
    // An item id may hold commas and semicolons, so only a new line can part them.
    items: field.list(field.text({ required: true }), { minItems: 1, maxItems: MAX_ADDRESSES, separator: '\n' }),
    idFrom: field.choice(['identifier', 'path']),
    namespace: field.text({ default: '2' }),
    prefix: field.text(),
    root: field.text(),
    updateRateMs: field.duration({ default: 1000, max: MAX_INTERVAL_MS }),
    deadband: field.number({ default: 0, min: 0, max: 100 }),
  },
  check: ({ root }) => addressProblems('root', root),
});
