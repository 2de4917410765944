import { parsePieces } from '../template/expression-syntax';
import { qualified } from '../uns/topic';
import type { Form } from './form';
import { namespaceOf } from './widgets/completion';
import { displayText } from './widgets/inputs';
import { type Part, Preview } from './widgets/preview';

const asItIs = (value: string): string => value;

/** Shows the whole topic that uns-publish will write to. */
export function previewTopic(form: Form): void {
  const preview = new Preview(form.text, (topic) => {
    const full = qualified(namespaceOf(form), topic);
    return form.values().input === 'samples' ? `${full}/‹${form.text.get('preview.tagName')}›` : full;
  });
  form.slot('topic').after(preview.element);
  form.onChange(() => {
    const { topic, input } = form.values();
    const template = displayText(topic).trim();
    if (template !== '') preview.show(partsOf(template));
    else preview.show([input === 'samples' ? namespaceOf(form) : { name: 'msg.topic', encode: asItIs }]);
  });
}

function partsOf(template: string): Part[] {
  try {
    return parsePieces(template).map((each) =>
      typeof each === 'string' ? each : { name: each.source, encode: asItIs },
    );
  } catch {
    // The form shows what is wrong with it.
    return [];
  }
}
