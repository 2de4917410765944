import { defineDialog } from '../../../lib/editor/define-dialog';
import { opcuaWriteConfig } from './config';

export const opcuaWriteDialog = defineDialog(opcuaWriteConfig, {
  palette: { family: 'opcua', icon: 'opcua-write.svg', inputs: 1, outputs: 1 },
  label: (saved, text) => saved.nodeId && text.get('label', { nodeId: saved.nodeId }),
});
