import { fieldWidget } from './field-widget';
import type { Widget, WidgetSpec } from './widget';

/** A checkbox for each option of a list of choices. What checkboxes cannot show, such as `${VAR}`, stays text. */
export function choiceList(spec: WidgetSpec): Widget {
  const { field, value, text } = spec;
  if (field.kind !== 'list' || field.of.kind !== 'choice') return fieldWidget(spec);
  const { options } = field.of;
  const saved = value && !(Array.isArray(value) && value.length === 0) ? value : (field.default ?? []);
  if (!Array.isArray(saved) || saved.some((entry: string) => !options.includes(entry))) return fieldWidget(spec);

  const element = $('<div class="plantbus-choices">');
  for (const option of options) {
    const box = $('<input type="checkbox">').val(option).prop('checked', saved.includes(option));
    element.append($('<label>').append(box, $('<span>').text(text.optional(`option.${option}`) ?? option)));
  }
  const read = (): string[] =>
    element
      .find<HTMLInputElement>(':checked')
      .toArray()
      .map((box) => box.value);
  // An empty list would stand for the default, which is the opposite of what the boxes then show.
  element.on('click', 'input', () => read().length > 0);
  return { element, read };
}
