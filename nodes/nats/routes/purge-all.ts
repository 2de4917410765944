import { defineRoute } from '../../../lib/runtime/admin/route';
import { id, openNats } from './open';

export const route = defineRoute({ id }, async ({ input }) => ({
  deleted: await openNats(input.id).deadLetters.purgeAll(),
}));
