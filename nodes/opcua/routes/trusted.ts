import { defineRoute } from '../../../lib/runtime/admin/route';
import { server, storeOf } from './store';

export const route = defineRoute({ server }, (context) => storeOf(context).trusted());
