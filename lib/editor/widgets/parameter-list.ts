import { isRecord } from '../../core/records';
import { placeholderNames } from '../../template/placeholders';
import type { Form } from '../form';
import { fieldWidget } from './field-widget';
import { displayText } from './inputs';
import type { Widget, WidgetSpec } from './widget';

/**
 * The list of a node's parameters, which follows the placeholders in the given settings as the user types. A row that
 * holds only its name acts like no row, so such rows come and go freely. One with more in it is never removed.
 */
export function parameterList(templates: string[]): (spec: WidgetSpec, form: Form) => Widget {
  return (spec, form) => {
    if (typeof spec.value === 'string' && spec.value !== '') return fieldWidget(spec);
    const element = $('<div>');
    let list: Widget;
    let used: string[] = [];

    const rows = (): unknown[] => list.read() as unknown[];
    const show = (value: unknown): void => {
      list = fieldWidget({ ...spec, value });
      element.empty().append(list.element);
    };
    const follow = (values: Record<string, unknown>): void => {
      const names = [...new Set(templates.flatMap((name) => placeholderNames(displayText(values[name]))))];
      if (names.join('|') === used.join('|')) return;
      const kept = rows().filter(
        (row) => !isOnlyName(row) || names.includes(nameOf(row)) || !used.includes(nameOf(row)),
      );
      const added = names.filter((name) => !kept.some((row) => nameOf(row) === name));
      used = names;
      show([...kept, ...added.map((name) => ({ name }))]);
    };

    show(spec.value);
    follow(form.node);
    form.onChange(() => follow(form.values()));
    return { element, layout: 'wide', read: rows };
  };
}

function nameOf(row: unknown): string {
  return isRecord(row) ? displayText(row.name) : '';
}

function isOnlyName(row: unknown): boolean {
  return isRecord(row) && Object.keys(row).length === 1;
}
