/** Says whose certificate or login a server has refused, which its status code alone does not. */
import { PlantbusError, quote } from '../../../core/errors';
import type { ClientOptions } from '../../options';
import { thumbprintOf } from '../../pki/certificates';
import type { Identity } from '../../pki/identity';
import { CertificateStore } from '../../pki/store';
import { StatusError } from '../../status';

const ABOUT_CERTIFICATE = /^Bad(Certificate|SecurityChecksFailed|ApplicationSignatureInvalid)/;
const ABOUT_USER = [
  'BadUserAccessDenied',
  'BadIdentityTokenRejected',
  'BadIdentityTokenInvalid',
  'BadUserSignatureInvalid',
];

export function explainChannelRefusal(
  error: unknown,
  application: Identity | undefined,
  options: ClientOptions,
): unknown {
  // A server need not say why it refuses a certificate, and many only hang up.
  const hungUp = error instanceof PlantbusError && error.code === 'OPCUA_LINK_LOST';
  const statusCode = error instanceof StatusError ? error.statusCode : undefined;
  if (!application || !(hungUp || ABOUT_CERTIFICATE.test(statusCode ?? ''))) return error;
  const isGenerated = options.certificateFile === '' && options.certificate === '';
  const where = isGenerated ? ` It is in ${CertificateStore.ofClients(options.dataDir).certificateFile}.` : '';
  return new StatusError(
    'OPCUA_OWN_CERTIFICATE_REFUSED',
    statusCode ?? 'BadSecurityChecksFailed',
    `The server refused our application certificate (${statusCode ?? 'it hung up in the handshake'}). ` +
      `Trust ${thumbprintOf(application.certificate)} on the server, and check the server's clock.${where}`,
    { transient: true },
  );
}

export function explainLoginRefusal(error: unknown, user: Identity | undefined, options: ClientOptions): unknown {
  if (!(error instanceof StatusError)) return error;
  if (!ABOUT_USER.includes(error.statusCode) && !(user && error.statusCode.startsWith('BadCertificate'))) return error;
  const [who, remedy] = {
    anonymous: ['the anonymous login', 'Log in with a user name or a certificate'],
    userpass: [`the login of ${quote(options.username)}`, 'Check the user name and the password'],
    certificate: ['the user certificate', `Trust ${user && thumbprintOf(user.certificate)} as a user on the server`],
  }[options.auth];
  const message = `The server refused ${who} (${error.statusCode}). ${remedy}.`;
  return new StatusError('OPCUA_LOGIN_REFUSED', error.statusCode, message, { transient: true });
}
