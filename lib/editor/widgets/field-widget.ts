/** Chooses the control for a field by its kind. Lists and groups are made of further controls. */
import { isRecord } from '../../core/records';
import { entriesOf } from '../../settings/entries';
import type { Field } from '../../settings/field';
import { checkbox, numberInput, select, textArea, textInput } from './inputs';
import { formRow } from './row';
import { watchChange, type Widget, type WidgetSpec } from './widget';

export function fieldWidget(spec: WidgetSpec): Widget {
  const { field } = spec;
  const value = field.kind === 'list' || field.kind === 'group' ? fromJsonText(spec.value) : spec.value;
  switch (field.kind) {
    case 'text':
      // An input would drop the line breaks.
      return field.multiline || (typeof value === 'string' && value.includes('\n')) ? textArea(spec) : textInput(spec);
    case 'number':
    case 'integer':
    case 'duration':
      return numberInput(spec);
    case 'flag':
      return checkbox(spec);
    case 'choice':
      return select({ ...spec, field });
    case 'json':
      return field.keepText ? textInput(spec) : textArea(spec);
    case 'list':
      if (field.separator !== undefined) return separatedList({ ...spec, value }, field.separator);
      return typeof value === 'string' && value !== '' ? textInput(spec) : editableList({ ...spec, field, value });
    case 'group':
      return group({ ...spec, field, value });
    case 'reference':
    case 'credential':
      return textInput(spec);
  }
}

/** A flow may give a list or a group as its JSON text. */
export function fromJsonText(value: unknown): unknown {
  try {
    return typeof value === 'string' && /^\s*[[{]/.test(value) ? JSON.parse(value) : value;
  } catch {
    return value;
  }
}

function separatedList(spec: WidgetSpec, separator: string): Widget {
  const isLines = separator === '\n';
  const value = Array.isArray(spec.value) ? spec.value.join(isLines ? separator : `${separator} `) : spec.value;
  const input = (isLines ? textArea : textInput)({ ...spec, value });
  const read = (): unknown => {
    const typed = input.read().trim();
    // A variable or its default may hold several entries, so the runtime cuts such text, unless it would take it for JSON.
    if (typed.includes('${') && !typed.startsWith('[')) return typed;
    return typed.split(separator).flatMap((entry) => entry.trim() || []);
  };
  return { ...input, read };
}

/** Members that the user leaves alone stay as they were saved, missing ones included. */
function group({ field, value, text }: WidgetSpec<Field & { kind: 'group' }>): Widget {
  const expanded = value === undefined || value === '' || isRecord(value) ? value : field.shorthand?.(value);
  if (value && !isRecord(expanded)) return textInput({ field, value, text });

  const saved = isRecord(expanded) ? expanded : {};
  const element = $('<div class="plantbus-group">');
  const changes = Object.entries(field.fields).map(([name, member]) => {
    const widget = fieldWidget({ field: member, value: saved[name], text: text.field(name) });
    element.append(formRow(widget, text.field(name)).attr({ 'data-member': name, 'data-kind': member.kind }));
    return { name, change: watchChange(widget) };
  });
  const read = (): unknown => {
    const members = { ...saved };
    for (const { name, change } of changes) {
      const changed = change();
      if (changed) members[name] = changed.value;
    }
    return members;
  };
  return { element, layout: 'wide', read };
}

function editableList({ field, value, text }: WidgetSpec<Field & { kind: 'list' }>): Widget {
  const list = $('<ol>');
  const element = $('<div class="plantbus-list">').append(list);
  const announce = (): unknown => element.trigger('change');
  list.editableList<{ saved?: unknown }>({
    addButton: text.root.get('add'),
    removable: true,
    sortable: true,
    scrollOnAdd: false,
    addItem(row, _index, { saved }) {
      const widget = fieldWidget({ field: field.of, value: saved, text });
      row.append(widget.element).data('widget', widget);
    },
    removeItem: announce,
    sortItems: announce,
  });
  const listed = entriesOf(field, value);
  const entries = (Array.isArray(listed) ? listed : []).map((saved: unknown) => ({ saved }));
  list.editableList('addItems', entries);
  element.on('click', '.red-ui-editableList-addButton', announce);

  const rows = (): HTMLElement[] => list.editableList('items').toArray();
  return { element, layout: 'wide', read: () => rows().map((row) => ($(row).data('widget') as Widget).read()) };
}
