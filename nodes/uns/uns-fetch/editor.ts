import { defineDialog } from '../../../lib/editor/define-dialog';
import { unsFetchConfig } from './config';

export const unsFetchDialog = defineDialog(unsFetchConfig, {
  palette: { family: 'uns', icon: 'uns-fetch.svg', inputs: 1, outputs: 1 },
  label: (saved) => saved.topic,
});
