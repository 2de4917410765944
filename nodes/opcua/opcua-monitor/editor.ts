import { defineDialog } from '../../../lib/editor/define-dialog';
import { matchPreview } from '../../../lib/editor/opcua/matches';
import { addListPicker, pickedTagTable } from '../../../lib/editor/opcua/pick';
import { opcuaMonitorConfig } from './config';

export const opcuaMonitorDialog = defineDialog(opcuaMonitorConfig, {
  palette: { family: 'opcua', icon: 'opcua-monitor.svg', inputs: 1, outputs: 1 },
  widgets: { items: pickedTagTable },
  prepare(form) {
    addListPicker(form, 'roots', { nodeClasses: ['Object', 'Variable', 'View'] });
    form.slot('exclude').after(matchPreview(form, 'matches', ['roots', 'include', 'exclude']));
  },
});
