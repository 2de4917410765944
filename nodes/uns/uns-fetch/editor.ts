import { defineDialog } from '../../../lib/editor/define-dialog';
import { completeTopics } from '../../../lib/editor/widgets/completion';
import { unsFetchConfig } from './config';

export const unsFetchDialog = defineDialog(unsFetchConfig, {
  palette: { family: 'uns', icon: 'uns-fetch.svg', inputs: 1, outputs: 1 },
  label: (saved) => saved.topic,
  prepare: (form) => completeTopics(form, '[data-field="topic"] input'),
});
