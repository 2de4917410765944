import { defineRoute } from '../../../lib/runtime/admin/route';
import { address, filter } from './fields';
import { ask } from './session';

export const route = defineRoute({ nodeId: address, filter }, (context) => ask(context, 'listTags', context.input));
