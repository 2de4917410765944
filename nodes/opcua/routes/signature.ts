import { defineRoute } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';
import { address } from './fields';
import { ask } from './session';

export const route = defineRoute({ methodId: address, objectId: field.text({ literal: true }) }, (context) =>
  ask(context, 'methodSignature', context.input),
);
