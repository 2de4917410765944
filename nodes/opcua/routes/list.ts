import { NODE_CLASSES } from '../../../lib/opcua/listing';
import { defineRoute } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';
import { address, filter } from './fields';
import { ask } from './session';

const fields = {
  nodeId: address,
  filter,
  nodeClasses: field.list(field.choice(NODE_CLASSES), { maxItems: NODE_CLASSES.length }),
  offset: field.integer({ default: 0, min: 0 }),
};

export const route = defineRoute(fields, (context) => ask(context, 'listNodes', context.input));
