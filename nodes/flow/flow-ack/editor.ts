import { defineDialog } from '../../../lib/editor/define-dialog';
import { flowAckConfig } from './config';

export const flowAckDialog = defineDialog(flowAckConfig, {
  palette: { family: 'flow', icon: 'flow-ack.svg', inputs: 1, outputs: 1 },
  label: (saved, text) => (typeof saved.outcome === 'string' ? text.optional(`label.${saved.outcome}`) : undefined),
});
