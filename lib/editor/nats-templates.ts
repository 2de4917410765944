/** What the dialogs of nats-publish and nats-request add to their templates. */
import { isRecord } from '../core/records';
import { parseTemplate, type Placeholder } from '../template/placeholders';
import { escapeToken } from '../template/subject-syntax';
import type { Form } from './form';
import { completeSubjects } from './widgets/completion';
import { displayText } from './widgets/inputs';
import { type Blank, Preview } from './widgets/preview';

export function prepareTemplates(form: Form): void {
  completeSubjects(form, '[data-field="subject"] input');
  form.forEach('[data-field="parameters"] .plantbus-group', joinSourceInputs);

  const preview = new Preview(form.text);
  form.slot('subject').after(preview.element);
  form.onChange(() => {
    const { subject, parameters } = form.values();
    const declared = Array.isArray(parameters) ? parameters.filter(isRecord) : [];
    const segments = parseTemplate(displayText(subject).trim());
    const parts = segments.map((segment) => (typeof segment === 'string' ? segment : blankOf(segment, declared)));
    preview.show(parts.some((part) => typeof part !== 'string') ? parts : []);
  });
}

function blankOf({ names }: Placeholder, declared: Record<string, unknown>[]): Blank {
  const rows = names.map((name) => declared.find((row) => row.name === name) ?? {});
  const fallbacks = rows.map((row) => displayText(row.sourceType === 'str' ? row.source : row.default).trim());
  return {
    name: names.join('|'),
    fallback: fallbacks.find(Boolean),
    encode: rows[0]?.type === 'subject' ? (levels) => levels : escapeToken,
  };
}

/** The hidden choice stays the control that is saved. The types are our own, since a source names no context store. */
function joinSourceInputs(row: JQuery): void {
  const choice = row.find<HTMLSelectElement>('[data-member="sourceType"] select');
  const types = choice
    .find('option')
    .toArray()
    .map(({ value, text }) => ({ value, label: text }));
  const source = row.find('[data-member="source"] input');
  source.typedInput({ default: String(choice.val()), types });
  source.on('change', () => void choice.val(source.typedInput('type')));
  row.children('[data-member="sourceType"]').hide();
}
