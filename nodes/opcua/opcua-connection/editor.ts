import { defineDialog } from '../../../lib/editor/define-dialog';
import { ownCertificate, trustLists } from '../../../lib/editor/opcua/certificates';
import { addOpcuaTest } from '../../../lib/editor/opcua/test';
import { addUpload } from '../../../lib/editor/widgets/upload';
import { opcuaConnectionConfig } from './config';

export const opcuaConnectionDialog = defineDialog(opcuaConnectionConfig, {
  palette: 'config',
  label: (saved) => saved.endpoint,
  prepare(form) {
    for (const name of ['certificate', 'privateKey', 'userCertificate', 'userPrivateKey']) addUpload(form, name);
    form.slot('certificateFile').before(ownCertificate(form));
    form.slot('allowExpiredServer').after(trustLists(form));
    addOpcuaTest(form);
  },
});
