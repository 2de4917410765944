import { defineDialog } from '../../../lib/editor/define-dialog';
import { prepareTemplates } from '../../../lib/editor/nats-templates';
import { parameterList } from '../../../lib/editor/widgets/parameter-list';
import { natsPublishConfig } from './config';

export const natsPublishDialog = defineDialog(natsPublishConfig, {
  palette: { family: 'nats', icon: 'nats-publish.svg', inputs: 1, outputs: 1 },
  label: (saved) => saved.subject,
  widgets: { parameters: parameterList(['subject', 'payload', 'headers', 'replyTo']) },
  prepare: prepareTemplates,
});
