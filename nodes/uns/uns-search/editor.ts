import { defineDialog } from '../../../lib/editor/define-dialog';
import { unsSearchConfig } from './config';

export const unsSearchDialog = defineDialog(unsSearchConfig, {
  palette: { family: 'uns', icon: 'uns-search.svg', inputs: 1, outputs: 1 },
  label: (saved) => saved.keyword,
});
