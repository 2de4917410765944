import { defineRoute } from '../../../lib/runtime/admin/route';
import { id, openNats } from './open';

export const route = defineRoute({ id }, ({ input }) => openNats(input.id).deadLetters.replayAll());
