import { defineRoute } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';
import { ask } from './session';

const texts = field.list(field.text({ required: true }), { maxItems: 1000 });

export const route = defineRoute({ roots: texts, include: texts, exclude: texts }, (context) =>
  ask(context, 'previewMatches', { ...context.input, items: [] }),
);
