import { defineDialog } from '../../../lib/editor/define-dialog';
import { addUpload } from '../../../lib/editor/widgets/upload';
import { opcuaConnectionConfig } from './config';

export const opcuaConnectionDialog = defineDialog(opcuaConnectionConfig, {
  palette: 'config',
  label: (saved) => saved.endpoint,
  prepare(form) {
    for (const name of ['certificate', 'privateKey', 'userCertificate', 'userPrivateKey']) addUpload(form, name);
  },
});
