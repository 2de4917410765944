import { defineDialog } from '../../../lib/editor/define-dialog';
import { addPicker } from '../../../lib/editor/opcua/pick';
import { opcuaExploreConfig } from './config';

export const opcuaExploreDialog = defineDialog(opcuaExploreConfig, {
  palette: { family: 'opcua', icon: 'opcua-explore.svg', inputs: 1, outputs: 1 },
  label: (saved, text) => saved.nodeId && text.get('label', { nodeId: saved.nodeId }),
  prepare: (form) => addPicker(form, 'nodeId', { nodeClasses: ['Object', 'Variable', 'View'] }),
});
