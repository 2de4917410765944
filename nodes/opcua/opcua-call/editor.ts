import { defineDialog } from '../../../lib/editor/define-dialog';
import { addMethodPicker } from '../../../lib/editor/opcua/method';
import { opcuaCallConfig } from './config';

export const opcuaCallDialog = defineDialog(opcuaCallConfig, {
  palette: { family: 'opcua', icon: 'opcua-call.svg', inputs: 1, outputs: 1 },
  label: (saved, text) => saved.methodId && text.get('label', { methodId: saved.methodId }),
  prepare: addMethodPicker,
});
