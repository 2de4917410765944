import { PAGE_SIZE } from '../../../lib/opcua/listing';
import { defineRoute } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';
import { address } from './fields';
import { ask } from './session';

export const route = defineRoute({ nodeIds: field.list(address, { maxItems: PAGE_SIZE }) }, (context) =>
  ask(context, 'showValues', context.input.nodeIds),
);
