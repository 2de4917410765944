import { defineDialog } from '../../../lib/editor/define-dialog';
import { displayText } from '../../../lib/editor/widgets/inputs';
import { webhookGatewayConfig } from './config';

export const webhookGatewayDialog = defineDialog(webhookGatewayConfig, {
  palette: 'config',
  label: ({ host, port }) => `${displayText(host) || '127.0.0.1'}:${displayText(port) || '8080'}`,
});
