import { defineDialog } from '../../../lib/editor/define-dialog';
import { opcuaTrustlistConfig } from './config';

export const opcuaTrustlistDialog = defineDialog(opcuaTrustlistConfig, {
  palette: { family: 'opcua', icon: 'opcua-trustlist.svg', inputs: 1, outputs: 1 },
  label: ({ action }, text) => text.optional(`label.${typeof action === 'string' && action !== '' ? action : 'read'}`),
});
