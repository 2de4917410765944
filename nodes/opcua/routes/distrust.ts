import { defineRoute } from '../../../lib/runtime/admin/route';
import { closeTemporaries } from '../../../lib/runtime/admin/temporary';
import * as field from '../../../lib/settings/field';
import { server, storeOf } from './store';

export const route = defineRoute({ server, thumbprint: field.text({ required: true }) }, async (context) => {
  await storeOf(context).distrust(context.input.thumbprint);
  // "Test connection" would go on succeeding on the session of the last test.
  closeTemporaries();
});
