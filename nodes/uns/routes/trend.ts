import { defineRoute } from '../../../lib/runtime/admin/route';
import { trendOf } from '../../../lib/uns/survey';
import { path, watched, watchedQuery } from './watched';

export const route = defineRoute({ ...watched, topic: path }, async ({ input, signal }) => {
  const query = input.topic.startsWith(`${input.namespace}/`) ? await watchedQuery(input, signal) : undefined;
  return query ? trendOf(query, input.topic) : [];
});
