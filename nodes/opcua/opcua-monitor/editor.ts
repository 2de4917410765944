import { defineDialog } from '../../../lib/editor/define-dialog';
import { tagTable } from '../../../lib/editor/widgets/tag-table';
import { opcuaMonitorConfig } from './config';

export const opcuaMonitorDialog = defineDialog(opcuaMonitorConfig, {
  palette: { family: 'opcua', icon: 'opcua-monitor.svg', inputs: 1, outputs: 1 },
  widgets: { items: tagTable },
});
