import { defineDialog } from '../../../lib/editor/define-dialog';
import { addPicker } from '../../../lib/editor/opcua/pick';
import { opcuaWriteConfig } from './config';

export const opcuaWriteDialog = defineDialog(opcuaWriteConfig, {
  palette: { family: 'opcua', icon: 'opcua-write.svg', inputs: 1, outputs: 1 },
  label: (saved, text) => saved.nodeId && text.get('label', { nodeId: saved.nodeId }),
  prepare: (form) => addPicker(form, 'nodeId', { nodeClasses: ['Variable'] }),
});
