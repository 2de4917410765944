import { defineRoute } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';
import { id, letter, openNats } from './open';

export const route = defineRoute({ id, letter, subject: field.text({ literal: true }) }, async ({ input }) => {
  await openNats(input.id).deadLetters.replay(input.letter, input.subject || undefined);
});
