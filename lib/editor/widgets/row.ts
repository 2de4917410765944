import type { Text } from '../text';
import type { Widget } from './widget';

let controls = 0;

/** Lays a widget out with its label and hint. */
export function formRow(widget: Widget, text: Text): JQuery {
  const label = $('<label>').text(text.get('label'));
  const control = $('<div class="plantbus-control">').append(widget.element);
  const row = $('<div class="plantbus-row">').addClass(widget.layout ? `plantbus-row-${widget.layout}` : '');

  if (widget.layout !== 'wide') {
    const input = control.find('input, select, textarea').first();
    if (!input.attr('id')) input.attr('id', `plantbus-control-${++controls}`);
    label.attr('for', input.attr('id') ?? '');
  }
  if (widget.layout === 'checkbox') row.append(control.append(label));
  else row.append(label, control);

  const hint = text.optional('hint');
  if (hint) control.append($('<div class="plantbus-hint">').text(hint));
  return row;
}
