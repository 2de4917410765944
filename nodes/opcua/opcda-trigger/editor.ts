import { defineDialog } from '../../../lib/editor/define-dialog';
import { addItemIdPicker } from '../../../lib/editor/opcua/da-items';
import { matchPreview } from '../../../lib/editor/opcua/matches';
import { addPicker } from '../../../lib/editor/opcua/pick';
import { textArea } from '../../../lib/editor/widgets/inputs';
import type { Widget, WidgetSpec } from '../../../lib/editor/widgets/widget';
import { opcdaTriggerConfig } from './config';

/** Item ids are pasted from a DA client or a spreadsheet, many at once. */
function itemLines(spec: WidgetSpec): Widget {
  const area = textArea({ ...spec, value: Array.isArray(spec.value) ? spec.value.join('\n') : spec.value });
  const lines = (): string[] => String(area.read()).split('\n');
  return { ...area, read: () => lines().flatMap((line) => line.trim() || []) };
}

export const opcdaTriggerDialog = defineDialog(opcdaTriggerConfig, {
  palette: { family: 'opcua', icon: 'opcda-trigger.svg', inputs: 0, outputs: 1 },
  label: ({ items }) => (Array.isArray(items) && items.length === 1 ? (items[0] as unknown) : undefined),
  widgets: { items: itemLines },
  prepare(form) {
    addItemIdPicker(form);
    addPicker(form, 'root', { nodeClasses: ['Object'] });
    form.slot('deadband').after(matchPreview(form, 'da-matches', ['items', 'idFrom', 'namespace', 'prefix', 'root']));
  },
});
