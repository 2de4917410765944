import { defineDialog } from '../../../lib/editor/define-dialog';
import { addPicker, pickedTagTable } from '../../../lib/editor/opcua/pick';
import { opcuaHistoryConfig } from './config';

export const opcuaHistoryDialog = defineDialog(opcuaHistoryConfig, {
  palette: { family: 'opcua', icon: 'opcua-history.svg', inputs: 1, outputs: 1 },
  label: (saved, text) => saved.nodeId && text.get('label', { nodeId: saved.nodeId }),
  widgets: { items: pickedTagTable },
  prepare: (form) => addPicker(form, 'nodeId', { nodeClasses: ['Variable'] }),
});
