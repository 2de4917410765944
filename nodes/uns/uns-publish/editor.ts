import { defineDialog } from '../../../lib/editor/define-dialog';
import { previewTopic } from '../../../lib/editor/uns-preview';
import { completeTopics } from '../../../lib/editor/widgets/completion';
import { unsPublishConfig } from './config';

export const unsPublishDialog = defineDialog(unsPublishConfig, {
  palette: { family: 'uns', icon: 'uns-publish.svg', inputs: 1, outputs: 1 },
  label: (saved) => saved.topic,
  prepare(form) {
    completeTopics(form, '[data-field="topic"] input');
    previewTopic(form);
  },
});
