import type { Page } from '../../opcua/listing';
import type { Form } from '../form';
import { button } from '../widgets/button';
import { Outcome, textElement } from '../widgets/outcome';
import { chosenServer } from './server';

/** Shows the tags that these settings select. It waits for a click, since the server has to be browsed for it. */
export function matchPreview(form: Form, route: string, settings: string[]): JQuery {
  const { text } = form;
  const outcome = new Outcome();
  const chosen = (names: string[]): Record<string, unknown> => {
    const values = form.values();
    return Object.fromEntries(names.map((name) => [name, values[name]]));
  };
  const preview = button('eye', { label: text.get('picker.preview') }, () => {
    form.refresh();
    outcome.show(async () => {
      const { entries, total } = await chosenServer(form)<Page<string>>(route, chosen(settings));
      const rest = total > entries.length ? [text.get('picker.andMore', { total: total - entries.length })] : [];
      const lines = textElement('div', 'plantbus-lines', [...entries, ...rest].join('\n'));
      return [$('<div>').text(text.get('picker.matches', { total })), ...(total > 0 ? [lines] : [])];
    });
  });
  form.onChange(outcome.clearWith(() => chosen(['connection', ...settings])));
  return $('<div class="plantbus-panel plantbus-matches">').append(preview, outcome.element);
}
