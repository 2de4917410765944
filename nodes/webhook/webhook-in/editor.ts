import { defineDialog } from '../../../lib/editor/define-dialog';
import { previewRoutes } from '../../../lib/editor/webhook/route-preview';
import { addSenderAids } from '../../../lib/editor/webhook/sender';
import { webhookInConfig } from './config';

export const webhookInDialog = defineDialog(webhookInConfig, {
  palette: { family: 'webhook', icon: 'webhook-in.svg', inputs: 0, outputs: 2 },
  label: ({ path }) => (typeof path === 'string' && path !== '' ? `POST ${path}` : undefined),
  prepare(form) {
    addSenderAids(form);
    previewRoutes(form);
  },
});
