import { itemList, itemProblems } from '../../../lib/opcua/fields';
import * as field from '../../../lib/settings/field';
import { defineConfig, problemIf } from '../../../lib/settings/node-config';

export const opcuaItemsConfig = defineConfig({
  type: 'opcua-items',
  fields: {
    items: itemList({ dataType: field.text(), value: field.json({ keepText: true }) }),
    collect: field.flag(true),
  },
  check: ({ items, collect }) => [
    ...itemProblems(items),
    ...problemIf(!collect && items.length === 0, 'items', 'needs a row to take the address from'),
  ],
});
