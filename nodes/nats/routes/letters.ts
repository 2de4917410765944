import { type LetterPage, LETTERS_PER_PAGE } from '../../../lib/core/overview';
import { defineRoute } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';
import { excerptOf } from '../../../lib/template/values';
import { id, openNats } from './open';

const MAX_PAYLOAD_SHOWN = 2000;

const fields = {
  id,
  page: field.integer({ default: 0, min: 0 }),
  knownTotal: field.optional(field.integer({ min: 0 })),
};

/** Letters can be large, so they are read again only when their number has changed. */
export const route = defineRoute(fields, async ({ input }): Promise<LetterPage> => {
  const store = openNats(input.id).deadLetters;
  const total = await store.total();
  if (total === input.knownTotal) return { total };
  const end = total - input.page * LETTERS_PER_PAGE;
  const offset = Math.max(end - LETTERS_PER_PAGE, 0);
  const { items } = end > 0 ? await store.list(offset, end - offset) : { items: [] };
  const letters = items.reverse().map((item) => ({ ...item, payload: excerptOf(item.payload, MAX_PAYLOAD_SHOWN) }));
  return { total, letters };
});
