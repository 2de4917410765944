/** Settings that mean the same on every node. The runtime acts on `acknowledge`, `onError` and `enabled` by name. */
import * as field from './field';

const ATTEMPTS_WHEN_ON = 3;

export const acknowledge = field.flag(true);
export const enabled = field.flag(true);
export const ackMode = field.choice(['flow', 'immediate']);
export const onError = field.choice(['stop', 'continue']);

export const retry = field.group(
  {
    attempts: field.integer({ default: 1, min: 1, max: 10 }),
    initialDelayMs: field.duration({ default: 1000 }),
    maxDelayMs: field.duration({ default: 120_000 }),
    multiplier: field.number({ default: 2, min: 1, max: 100 }),
    jitter: field.number({ default: 0.1, min: 0, max: 1 }),
    onTimeout: field.flag(false),
  },
  { shorthand: retryShorthand },
);

/** `"retry": true` switches it on, and `"retry": 5` sets the attempts. */
function retryShorthand(value: unknown): unknown {
  if (value === true || value === 'true') return { attempts: ATTEMPTS_WHEN_ON };
  if (value === false || value === 'false') return {};
  return { attempts: value };
}
