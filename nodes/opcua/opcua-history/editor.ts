import { defineDialog } from '../../../lib/editor/define-dialog';
import { tagTable } from '../../../lib/editor/widgets/tag-table';
import { opcuaHistoryConfig } from './config';

export const opcuaHistoryDialog = defineDialog(opcuaHistoryConfig, {
  palette: { family: 'opcua', icon: 'opcua-history.svg', inputs: 1, outputs: 1 },
  label: (saved, text) => saved.nodeId && text.get('label', { nodeId: saved.nodeId }),
  widgets: { items: tagTable },
});
