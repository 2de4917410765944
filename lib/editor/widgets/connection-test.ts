import { draftOfForm } from '../call';
import type { Form } from '../form';
import { button } from './button';
import { type Content, Outcome } from './outcome';

/** Puts "Test connection" below every tab of a config node's dialog. `test` may call `again` to repeat it. */
export function addConnectionTest(form: Form, test: (again: () => void) => Promise<Content>): void {
  const outcome = new Outcome();
  const run = (): void => {
    // What was typed a moment ago must not count as a change after this test.
    form.refresh();
    outcome.show(() => test(run));
  };
  const start = button('plug', { label: form.text.get('test.button') }, run).removeClass('red-ui-button-small');
  form.root.append($('<div class="plantbus-panel plantbus-test">').append(start, outcome.element));
  form.onChange(
    outcome.clearWith(() => ({ ...draftOfForm(form).settings, name: '', ...draftOfForm(form).credentials })),
  );
}
