import { defineDialog } from '../../../lib/editor/define-dialog';
import { unsPublishConfig } from './config';

export const unsPublishDialog = defineDialog(unsPublishConfig, {
  palette: { family: 'uns', icon: 'uns-publish.svg', inputs: 1, outputs: 1 },
  label: (saved) => saved.topic,
});
