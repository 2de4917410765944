/** The controls for single values. */
import type { Field } from '../../settings/field';
import { matchOption } from '../../settings/normalize';
import { toFlag, toNumber } from '../../settings/scalars';
import type { Widget, WidgetSpec } from './widget';

export function displayText(value: unknown): string {
  if (value === undefined || value === null) return '';
  return typeof value === 'string' ? value : JSON.stringify(value, null, typeof value === 'object' ? 2 : undefined);
}

function defaultOf(field: Field): unknown {
  return 'default' in field ? field.default : undefined;
}

function textBox({ field, value, text }: WidgetSpec, element: JQuery): Widget<string> {
  element
    .attr({ placeholder: text.optional('placeholder') ?? displayText(defaultOf(field)), spellcheck: 'false' })
    .val(displayText(value));
  return { element, read: () => String(element.val()) };
}

export function textInput(spec: WidgetSpec): Widget<string> {
  return textBox(spec, $('<input type="text">'));
}

export function textArea(spec: WidgetSpec): Widget<string> {
  return textBox(spec, $('<textarea rows="4" class="plantbus-code">'));
}

/** A text input, since a number may also be `${VAR}`, and a duration `5s`. */
export function numberInput(spec: WidgetSpec): Widget {
  const input = textInput(spec);
  const element = $('<span class="plantbus-number">').append(input.element);
  const unit = spec.text.optional('unit') ?? (spec.field.kind === 'duration' ? 'ms' : undefined);
  if (unit) element.append($('<span class="plantbus-unit">').text(unit));
  return { element, read: () => toNumber(input.read().trim()) };
}

export function checkbox(spec: WidgetSpec): Widget {
  const isOn = toFlag(spec.value === '' ? defaultOf(spec.field) : (spec.value ?? defaultOf(spec.field))) ?? false;
  if (typeof isOn !== 'boolean') return textInput(spec);
  const element = $('<input type="checkbox">').prop('checked', isOn);
  return { element, layout: 'checkbox', read: () => element.is(':checked') };
}

export function select({ field, value, text }: WidgetSpec<Field & { kind: 'choice' }>): Widget {
  const element = $('<select>');
  const addOption = (option: string, label: string): unknown => element.append($('<option>').val(option).text(label));
  const current = displayText(matchOption(field.options, value)) || (field.default ?? '');
  if (field.default === undefined) addOption('', text.optional('placeholder') ?? '');
  for (const option of field.options) addOption(option, text.optional(`option.${option}`) ?? option);
  if (current !== '' && !field.options.includes(current)) addOption(current, current);
  return { element: element.val(current), read: () => element.val() };
}
