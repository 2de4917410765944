import { defineDialog } from '../../../lib/editor/define-dialog';
import { webhookInConfig } from './config';

export const webhookInDialog = defineDialog(webhookInConfig, {
  palette: { family: 'webhook', icon: 'webhook-in.svg', inputs: 0, outputs: 2 },
  label: ({ path }) => (typeof path === 'string' && path !== '' ? `POST ${path}` : undefined),
});
