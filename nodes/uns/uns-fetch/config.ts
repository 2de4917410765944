import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';
import {
  countProblems,
  fetchedTopicProblem,
  limit,
  place,
  placeProblems,
  queryPolicy,
  textProblems,
} from '../../../lib/uns/fields';

export const unsFetchConfig = defineConfig({
  type: 'uns-fetch',
  fields: { ...place, topic: field.text(), limit, ...queryPolicy },
  check: (settings) => [
    ...placeProblems(settings),
    ...textProblems('topic', settings.topic, fetchedTopicProblem),
    ...countProblems('limit', settings.limit, 1),
  ],
});
