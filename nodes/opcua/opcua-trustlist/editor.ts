import { defineDialog } from '../../../lib/editor/define-dialog';
import { addPicker } from '../../../lib/editor/opcua/pick';
import { opcuaTrustlistConfig } from './config';

const SERVER = { nodeId: 'i=2253', displayName: 'Server', nodeClass: 'Object' };

export const opcuaTrustlistDialog = defineDialog(opcuaTrustlistConfig, {
  palette: { family: 'opcua', icon: 'opcua-trustlist.svg', inputs: 1, outputs: 1 },
  label: ({ action }, text) => text.optional(`label.${typeof action === 'string' && action !== '' ? action : 'read'}`),
  prepare: (form) => addPicker(form, 'nodeId', { nodeClasses: ['Object'], root: SERVER }),
});
