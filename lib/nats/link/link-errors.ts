/** Words what the client library and the network report. No cause is attached, since it could hold a login. */
import { ErrorCode } from 'nats';
import { messageOf, PlantbusError, transientError } from '../../core/errors';

const UNTRUSTED = /CERT|SIGNATURE|ISSUER/;

export function dialError(
  thrown: unknown,
  server: string,
  { refusal, wantsCertificate }: { refusal: string; wantsCertificate: boolean },
): PlantbusError {
  if (thrown instanceof PlantbusError) return thrown;
  const code = codeOf(thrown);
  if (code === String(ErrorCode.AuthorizationViolation)) {
    return transientError('NATS_AUTH_FAILED', `NATS at ${server} ${refusal}.`);
  }
  if (code === String(ErrorCode.Timeout)) {
    return transientError(
      'NATS_CONNECT_TIMEOUT',
      `NATS at ${server} did not answer in time. Check the address and the network, or raise the connect timeout.`,
    );
  }
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') {
    return transientError('NATS_HOST_UNKNOWN', `The host of ${server} is not known. Check its spelling, and DNS.`);
  }
  const reason = code === String(ErrorCode.ConnectionRefused) ? 'refused or closed' : messageOf(thrown);
  return (
    tlsError(thrown, server) ??
    expiryError(code) ??
    // In TLS 1.3 the refusal follows the handshake, and a reset often overtakes it.
    (wantsCertificate ? clientRefused(server) : undefined) ??
    transientError('NATS_UNREACHABLE', `No connection to NATS at ${server} (${reason}). Check that it runs there.`)
  );
}

export function lostError(thrown: unknown, server: string): PlantbusError {
  const reason = thrown ? ` (${messageOf(thrown)})` : '';
  return (
    expiryError(codeOf(thrown)) ??
    transientError('NATS_CONNECTION_LOST', `The link to ${server} was lost${reason}. It is dialled again by itself.`)
  );
}

function expiryError(code: string): PlantbusError | undefined {
  const what = { [ErrorCode.AuthenticationExpired]: 'user', [ErrorCode.AccountExpired]: 'account' }[code];
  return what === undefined
    ? undefined
    : transientError('NATS_AUTH_EXPIRED', `The credentials of this ${what} have expired. Renew them.`);
}

function tlsError(thrown: unknown, server: string): PlantbusError | undefined {
  const code = codeOf(thrown);
  if (code === String(ErrorCode.ServerOptionNotAvailable)) {
    return transientError('NATS_TLS_UNAVAILABLE', `NATS at ${server} offers no TLS. Set it up there, or turn TLS off.`);
  }
  if (/^ERR_SSL_.*ALERT.*(CERTIFICATE|UNKNOWN_CA)/.test(code)) return clientRefused(server);
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return transientError(
      'NATS_TLS_WRONG_HOST',
      `The certificate of ${server} is made out to another host. Dial a name that it holds (${messageOf(thrown)}).`,
    );
  }
  if (!UNTRUSTED.test(code)) return undefined;
  return transientError(
    'NATS_TLS_UNTRUSTED',
    `The certificate of ${server} is not trusted (${messageOf(thrown)}). Set tlsCaFile to its CA, or renew it.`,
  );
}

function clientRefused(server: string): PlantbusError {
  return transientError(
    'NATS_TLS_CLIENT_REFUSED',
    `NATS at ${server} wants a client certificate that it trusts. Set tlsCertFile and tlsKeyFile to one from its CA.`,
  );
}

function codeOf(thrown: unknown): string {
  return thrown instanceof Error && 'code' in thrown ? String(thrown.code) : '';
}
