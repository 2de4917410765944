import { defineDialog } from '../../../lib/editor/define-dialog';
import { addPicker } from '../../../lib/editor/opcua/pick';
import { opcuaBrowseConfig } from './config';

export const opcuaBrowseDialog = defineDialog(opcuaBrowseConfig, {
  palette: { family: 'opcua', icon: 'opcua-browse.svg', inputs: 1, outputs: 1 },
  label: (saved, text) => (typeof saved.action === 'string' ? text.optional(`label.${saved.action}`) : undefined),
  prepare: (form) => addPicker(form, 'nodeId', { nodeClasses: ['Object', 'Variable', 'View'] }),
});
