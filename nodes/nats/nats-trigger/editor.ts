import { defineDialog } from '../../../lib/editor/define-dialog';
import { natsTriggerConfig } from './config';

export const natsTriggerDialog = defineDialog(natsTriggerConfig, {
  palette: { family: 'nats', icon: 'nats-trigger.svg', inputs: 0, outputs: 1 },
  label: (saved) => saved.subject,
});
