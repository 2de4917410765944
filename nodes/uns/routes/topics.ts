import { API_TIMEOUT_MS } from '../../../lib/nats/link/jetstream-api';
import { defineRoute } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';
import { matchesOf, queryOn, topicsOf } from '../../../lib/uns/survey';
import { findOpenNats } from '../../nats/routes/open';
import { natsReach } from '../../nats/routes/reach';
import { BUILT_IN_ID } from '../connection';
import { path } from './watched';

const MAX_COMPLETIONS = 50;

const fields = { namespace: path, text: path, isBuiltIn: field.flag(false) };

/** For completion. Typing does not start the built-in server. */
export const route = defineRoute(fields, async ({ input, connect, signal }) => {
  const link = input.isBuiltIn ? findOpenNats(BUILT_IN_ID) : connect(natsReach);
  const query = link && (await queryOn(await link.ready(API_TIMEOUT_MS), input.namespace, signal));
  const topics = query ? await topicsOf(query, input.namespace) : [];
  return matchesOf(topics, input.text, MAX_COMPLETIONS).children.map((child) => child.path);
});
