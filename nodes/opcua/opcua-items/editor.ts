import { defineDialog } from '../../../lib/editor/define-dialog';
import { pickedTagTable } from '../../../lib/editor/opcua/pick';
import { opcuaItemsConfig } from './config';

export const opcuaItemsDialog = defineDialog(opcuaItemsConfig, {
  palette: { family: 'opcua', icon: 'opcua-items.svg', inputs: 1, outputs: 1 },
  widgets: { items: pickedTagTable },
});
