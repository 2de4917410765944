import { addressProblems, connection, timeoutMs } from '../../../lib/opcua/fields';
import { acknowledge, onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';

const FAILURES_WHEN_ON = 5;

const breaker = field.group(
  {
    failures: field.integer({ default: 0, min: 0, max: 1000 }),
    openMs: field.duration({ default: 60_000, min: 1 }),
    trials: field.integer({ default: 3, min: 1, max: 100 }),
  },
  { shorthand: breakerShorthand },
);

/** `"breaker": true` switches it on, and `"breaker": 10` sets the failures. */
function breakerShorthand(value: unknown): unknown {
  const text = String(value);
  return { failures: text === 'true' ? FAILURES_WHEN_ON : text === 'false' ? 0 : value };
}

export const opcuaCallConfig = defineConfig({
  type: 'opcua-call',
  fields: {
    connection,
    objectId: field.text(),
    methodId: field.text(),
    allowOverride: field.flag(false),
    parallel: field.flag(false),
    cacheMs: field.duration({ default: 0 }),
    idempotent: field.flag(false),
    acknowledge,
    timeoutMs,
    retry,
    breaker,
    onError,
  },
  check: ({ objectId, methodId }) => [
    ...addressProblems('objectId', objectId),
    ...addressProblems('methodId', methodId),
  ],
});
