import { defineDialog } from '../../../lib/editor/define-dialog';
import { addPicker, pickedTagTable } from '../../../lib/editor/opcua/pick';
import { opcuaReadConfig } from './config';

export const opcuaReadDialog = defineDialog(opcuaReadConfig, {
  palette: { family: 'opcua', icon: 'opcua-read.svg', inputs: 1, outputs: 1 },
  label: (saved, text) => saved.nodeId && text.get('label', { nodeId: saved.nodeId }),
  widgets: { items: pickedTagTable },
  prepare: (form) => addPicker(form, 'nodeId', { nodeClasses: ['Variable', 'Object'] }),
});
