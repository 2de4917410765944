import { MAX_AGE_MS, problemOf } from '../../../lib/nats/fields';
import { enabled } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';
import { place, placeProblems } from '../../../lib/uns/fields';
import { patternProblem } from '../../../lib/uns/pattern';

export const unsTriggerConfig = defineConfig({
  type: 'uns-trigger',
  fields: {
    ...place,
    enabled,
    topics: field.list(field.text({ required: true }), { minItems: 1, maxItems: 1000 }),
    mode: field.choice(['always', 'onChange']),
    start: field.choice(['new', 'last']),
    maxTracked: field.integer({ default: 1000, min: 1, max: 10_000 }),
    stateTtlMs: field.optional(field.duration({ max: MAX_AGE_MS })),
    persistState: field.flag(false),
  },
  check: (settings) => [
    ...placeProblems(settings),
    ...settings.topics.flatMap((pattern, index) =>
      problemOf(
        `topics[${index}]`,
        pattern === settings.namespace ? 'is the namespace itself. Use # for all its topics' : patternProblem(pattern),
      ),
    ),
  ],
});
