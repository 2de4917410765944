import { whenOffline } from '../../../lib/nats/fields';
import { acknowledge, onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';
import { expressionProblems, textShape, valueShape } from '../../../lib/template/expression-syntax';
import { place, placeProblems, textProblems } from '../../../lib/uns/fields';
import { topicProblem } from '../../../lib/uns/topic';

export const unsPublishConfig = defineConfig({
  type: 'uns-publish',
  fields: {
    ...place,
    input: field.choice(['value', 'samples']),
    topic: field.text(),
    value: field.text({ literal: true, multiline: true }),
    source: field.text(),
    whenOffline,
    timeoutMs: field.duration({ default: 5000, min: 1, max: 600_000 }),
    acknowledge,
    retry,
    onError,
  },
  check: (settings) => [
    ...placeProblems(settings),
    ...textProblems('topic', settings.topic, topicProblem),
    ...(settings.input === 'value' ? expressionProblems('value', settings.value, valueShape) : []),
    ...expressionProblems('source', settings.source, textShape),
  ],
});
