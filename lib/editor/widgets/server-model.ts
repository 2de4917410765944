import { textArea } from './inputs';
import type { Widget, WidgetSpec } from './widget';

/** The demo plant, or a model as JSON. */
export function serverModel(spec: WidgetSpec): Widget {
  const isDemo = spec.value === 'demo';
  const json = textArea({ ...spec, value: isDemo ? '' : spec.value });
  const kind = $('<select>');
  for (const option of ['own', 'demo'])
    kind.append(
      $('<option>')
        .val(option)
        .text(spec.text.get(`option.${option}`)),
    );
  kind.val(isDemo ? 'demo' : 'own').on('change', () => void json.element.toggle(kind.val() === 'own'));
  json.element.attr({ rows: 14, wrap: 'off', 'aria-label': 'JSON' }).css('margin-top', 6).toggle(!isDemo);
  kind.attr('aria-label', spec.text.get('label'));
  return {
    element: $('<div>').append(kind, json.element),
    layout: 'wide',
    read: () => (kind.val() === 'demo' ? 'demo' : json.read()),
  };
}
