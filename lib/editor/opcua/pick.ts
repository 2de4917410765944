/** The buttons that open the picker, by the kind of setting that they fill. */
import type { ListedNode, PickedNode } from '../../opcua/listing';
import type { Form } from '../form';
import { button } from '../widgets/button';
import { displayText } from '../widgets/inputs';
import { tagTable } from '../widgets/tag-table';
import type { Widget, WidgetSpec } from '../widgets/widget';
import { type Choice, Picker, type PickerOptions } from './picker';

export function pickButton(
  form: Form,
  text: Parameters<typeof button>[1],
  options: PickerOptions,
  choice: () => Choice,
): JQuery {
  const element = button('sitemap', text, () => {
    // The dialog is still in view while it slides away, and a double click must not open two pickers.
    element.prop('disabled', true);
    setTimeout(() => element.prop('disabled', false), 500);
    new Picker(form, options, choice()).open();
  });
  return element;
}

/** For a setting that holds one address. */
export function addPicker(
  form: Form,
  name: string,
  options: PickerOptions,
  onPicked?: (node: ListedNode) => void,
): void {
  const one = (node: ListedNode): void => {
    form.enter(name, node.nodeId);
    onPicked?.(node);
  };
  const input = form.slot(name).find('input').first().wrap('<div class="plantbus-pair">');
  input.after(pickButton(form, { title: form.text.get('picker.open') }, options, () => ({ one })));
}

/** For a short list of addresses. */
export function addListPicker(form: Form, name: string, options: PickerOptions): void {
  const list = form.slot(name).find('ol');
  const one = ({ nodeId }: ListedNode): void => {
    list.editableList('addItems', [{ saved: nodeId }]);
    list.trigger('change');
  };
  const pick = pickButton(form, { label: form.text.get('picker.browse') }, options, () => ({ one }));
  form
    .slot(name)
    .find('.red-ui-editableList-addButton')
    .after(pick.css({ marginTop: 4, marginLeft: 6 }));
}

/** The tag table. Its rows start out ticked in the picker, and one that stays ticked keeps its name and settings. */
export function pickedTagTable(spec: WidgetSpec, form: Form): Widget {
  const widget = tagTable(spec);
  if (!widget.editing) return widget;
  const { toolbar, table } = widget.editing;

  function choice(): Choice {
    const listed = new Set(table.rows.map(({ nodeId }) => displayText(nodeId)).filter(Boolean));
    const ticked = new Map<string, PickedNode>([...listed].map((nodeId) => [nodeId, { nodeId, path: '' }]));
    const many = (): void => {
      const kept = table.rows.filter(({ nodeId }) => ticked.has(displayText(nodeId)));
      const names = new Set(kept.map(({ name }) => name));
      const added = [...ticked.values()].filter(({ nodeId }) => !listed.has(nodeId));
      // Siblings may share a name, and a snapshot or a subject must still tell them apart.
      const rows = added.map(({ nodeId, path }) => {
        const name = names.has(path) ? `${path} (${nodeId})` : path;
        names.add(name);
        return { nodeId, name };
      });
      table.setRows([...kept, ...rows]);
    };
    return { ticked, many };
  }

  toolbar.prepend(pickButton(form, { label: form.text.get('picker.browse') }, { nodeClasses: ['Variable'] }, choice));
  return widget;
}
