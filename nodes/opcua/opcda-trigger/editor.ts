import { defineDialog } from '../../../lib/editor/define-dialog';
import { addItemIdPicker } from '../../../lib/editor/opcua/da-items';
import { matchPreview } from '../../../lib/editor/opcua/matches';
import { addPicker } from '../../../lib/editor/opcua/pick';
import { opcdaTriggerConfig } from './config';

export const opcdaTriggerDialog = defineDialog(opcdaTriggerConfig, {
  palette: { family: 'opcua', icon: 'opcda-trigger.svg', inputs: 0, outputs: 1 },
  label: ({ items }) => (Array.isArray(items) && items.length === 1 ? (items[0] as unknown) : undefined),
  prepare(form) {
    addItemIdPicker(form);
    addPicker(form, 'root', { nodeClasses: ['Object'] });
    form.slot('deadband').after(matchPreview(form, 'da-matches', ['items', 'idFrom', 'namespace', 'prefix', 'root']));
  },
});
