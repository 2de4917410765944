import { defineRoute } from '../../../lib/runtime/admin/route';
import { id, letter, openNats } from './open';

export const route = defineRoute({ id, letter }, ({ input }) => openNats(input.id).deadLetters.purge(input.letter));
