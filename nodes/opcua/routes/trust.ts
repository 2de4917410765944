import { PlantbusError } from '../../../lib/core/errors';
import { summarize } from '../../../lib/opcua/pki/certificates';
import { parseCertificates, uploadedContent } from '../../../lib/opcua/pki/file-formats';
import { defineRoute } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';
import { server, storeOf } from './store';

/** Trusts a rejected certificate by its thumbprint, or the first one in an upload. No file name is taken from outside. */
export const route = defineRoute({ server, thumbprint: field.text(), upload: field.text() }, async (context) => {
  const { thumbprint, upload } = context.input;
  if (thumbprint !== '') return storeOf(context).approve(thumbprint);
  // The issuers that follow in a chain would let in every other peer of theirs too.
  const [certificate] = parseCertificates(uploadedContent(upload));
  if (!certificate) {
    throw new PlantbusError('OPCUA_CERTIFICATE_INVALID', 'The file holds no certificate. Give one as PEM or DER.');
  }
  await storeOf(context).trust(certificate);
  return summarize(certificate);
});
