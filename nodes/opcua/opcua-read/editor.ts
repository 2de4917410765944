import { defineDialog } from '../../../lib/editor/define-dialog';
import { tagTable } from '../../../lib/editor/widgets/tag-table';
import { opcuaReadConfig } from './config';

export const opcuaReadDialog = defineDialog(opcuaReadConfig, {
  palette: { family: 'opcua', icon: 'opcua-read.svg', inputs: 1, outputs: 1 },
  label: (saved, text) => saved.nodeId && text.get('label', { nodeId: saved.nodeId }),
  widgets: { items: tagTable },
});
