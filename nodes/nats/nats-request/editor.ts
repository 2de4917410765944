import { defineDialog } from '../../../lib/editor/define-dialog';
import { prepareTemplates } from '../../../lib/editor/nats-templates';
import { parameterList } from '../../../lib/editor/widgets/parameter-list';
import { natsRequestConfig } from './config';

export const natsRequestDialog = defineDialog(natsRequestConfig, {
  palette: { family: 'nats', icon: 'nats-request.svg', inputs: 1, outputs: 1 },
  label: (saved) => saved.subject,
  widgets: { parameters: parameterList(['subject', 'payload', 'headers']) },
  prepare: prepareTemplates,
});
