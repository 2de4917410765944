import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';
import {
  countProblems,
  keywordProblem,
  limit,
  place,
  placeProblems,
  queryPolicy,
  textProblems,
} from '../../../lib/uns/fields';

export const unsSearchConfig = defineConfig({
  type: 'uns-search',
  fields: { ...place, keyword: field.text(), offset: field.text({ default: '0' }), limit, ...queryPolicy },
  check: (settings) => [
    ...placeProblems(settings),
    ...textProblems('keyword', settings.keyword, keywordProblem),
    ...countProblems('offset', settings.offset, 0),
    ...countProblems('limit', settings.limit, 1),
  ],
});
