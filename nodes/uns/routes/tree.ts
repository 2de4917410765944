import { defineRoute } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';
import { childrenOf } from '../../../lib/uns/branches';
import { currentValue, matchesOf, topicsOf } from '../../../lib/uns/survey';
import { MAX_CHILDREN, MAX_OPEN_BRANCHES, MAX_VALUES, type TreeAnswer } from '../../../lib/uns/tree-view';
import { path, watched, watchedQuery } from './watched';

const fields = {
  ...watched,
  /** With this, the first branch lists the topics that hold it. */
  filter: field.text({ literal: true }),
  branches: field.list(field.group({ path, limit: field.integer({ min: 1, max: MAX_CHILDREN }) }), {
    maxItems: MAX_OPEN_BRANCHES,
  }),
  values: field.list(path, { maxItems: MAX_VALUES }),
};

export const route = defineRoute(fields, async ({ input, signal }): Promise<TreeAnswer> => {
  const query = await watchedQuery(input, signal);
  const topics = query ? await topicsOf(query, input.namespace) : [];
  return {
    total: topics.length,
    branches: input.branches.map(({ path: parent, limit }, index) =>
      input.filter !== '' && index === 0 ? matchesOf(topics, input.filter, limit) : childrenOf(topics, parent, limit),
    ),
    values: query ? await Promise.all(input.values.map((topic) => currentValue(query, topics, topic))) : [],
  };
});
