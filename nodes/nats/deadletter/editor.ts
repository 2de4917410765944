import { defineDialog } from '../../../lib/editor/define-dialog';
import { installSidebar } from '../../../lib/editor/sidebar/sidebar';
import { displayText } from '../../../lib/editor/widgets/inputs';
import { deadletterConfig } from './config';

export const deadletterDialog = defineDialog(deadletterConfig, {
  palette: { family: 'nats', icon: 'deadletter.svg', inputs: 1, outputs: 1 },
  label: (saved, text) => text.optional(`label.${displayText(saved.action) || 'store'}`),
  // The sidebar's routes are this family's, so it comes and goes with one of its types.
  install: installSidebar,
});
