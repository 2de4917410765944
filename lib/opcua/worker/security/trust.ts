/** Decides whether a server is the one that the user means. */
import type { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { type PlantbusError, quote, transientError } from '../../../core/errors';
import type { ClientOptions } from '../../options';
import { summarize, thumbprintOf, validityFault } from '../../pki/certificates';
import { userPath } from '../../pki/identity';
import { contentsAt } from '../../pki/folders';
import { CertificateStore } from '../../pki/store';
import { normalizeThumbprint } from '../../pki/thumbprint';
import { TrustList } from './trust-list';

type Warn = (warning: PlantbusError) => void;

/** `isSecured` is false where the certificate protects the login only. */
export async function checkServer(
  presented: X509Certificate[],
  isSecured: boolean,
  options: ClientOptions,
  warn: Warn,
): Promise<void> {
  const [certificate] = presented;
  if (!certificate) {
    throw transientError(
      'OPCUA_CERTIFICATE_INVALID',
      'The server certificate is missing or unreadable. Give the server a new one.',
    );
  }
  if (options.trust === 'any') {
    return warn(
      transientError(
        'OPCUA_TRUST_ANY',
        'Any server certificate is accepted, so an impostor would be too. Set trust to first-use or list.',
      ),
    );
  }

  const store = CertificateStore.ofClients(options.dataDir);
  const list = await loadTrustList(store, options);
  const chain = list.chainOf(certificate, presented.slice(1));
  refuseInvalid(chain, list, options);
  if (options.serverThumbprint !== '') return checkPinned(certificate, options.serverThumbprint);

  const remembered = options.trust === 'first-use' ? await store.remembered(options.endpoint) : undefined;
  const isKnown = remembered?.certificate?.raw.equals(certificate.raw);
  if (isKnown && (remembered?.wasSecured || !isSecured)) return;
  const anchor = chain.find((each) => list.includes(each));
  if (anchor && anchor !== certificate) warnOfOtherHost(certificate, options.endpoint, warn);
  if (options.trust === 'first-use' && (anchor || isKnown || !remembered)) {
    return store.remember(options.endpoint, { certificate, wasSecured: isSecured || remembered?.wasSecured === true });
  }
  if (anchor) return;

  await store.reject(certificate);
  const { thumbprint, subject } = summarize(certificate);
  const remedy = `If ${quote(subject)} is your server, approve it: move ${thumbprint}.der from rejected to trusted in ${store.folder}.`;
  throw remembered?.certificate
    ? transientError(
        'OPCUA_SERVER_CERTIFICATE_CHANGED',
        `The server certificate has changed to ${thumbprint}. ${remedy}`,
      )
    : transientError('OPCUA_SERVER_UNTRUSTED', `The server certificate ${thumbprint} is not trusted. ${remedy}`);
}

/** Whoever can answer in the server's place could offer no security, and so pass by every check. */
export async function refuseUnsecured(options: ClientOptions): Promise<void> {
  if (options.securityMode === 'None' || options.securityPolicy === 'None' || options.trust === 'any') return;
  const mustProveItself =
    options.trust === 'list' ||
    options.serverThumbprint !== '' ||
    (await CertificateStore.ofClients(options.dataDir).remembered(options.endpoint))?.wasSecured;
  if (!mustProveItself) return;
  throw transientError(
    'OPCUA_SECURITY_NOT_OFFERED',
    'The server offers no security, so it cannot prove who it is. Enable security on it, or set the security mode to None.',
  );
}

async function loadTrustList(store: CertificateStore, { trustFiles, dataDir }: ClientOptions): Promise<TrustList> {
  const trusted = await store.contents('trusted');
  for (const path of trustFiles) {
    const contents = await contentsAt(userPath(dataDir, path));
    // A revocation list that went missing unnoticed would let a revoked server in.
    if (!contents.some((content) => TrustList.isUsable(content))) {
      throw transientError(
        'OPCUA_FILE_UNREADABLE',
        `No certificate or revocation list is in ${quote(path)}. Check that path.`,
      );
    }
    trusted.push(...contents);
  }
  return new TrustList(trusted, await store.contents('issuers'));
}

function refuseInvalid(chain: X509Certificate[], list: TrustList, { allowExpiredServer }: ClientOptions): void {
  const ownerOf = (certificate: X509Certificate): 'server' | "server's issuer" =>
    certificate === chain[0] ? 'server' : "server's issuer";
  const revoked = list.revokedIn(chain);
  if (revoked) {
    const cause = `The ${ownerOf(revoked)} certificate ${thumbprintOf(revoked)} is revoked`;
    throw transientError('OPCUA_CERTIFICATE_REVOKED', `${cause}. Give the server a new one.`);
  }
  for (const certificate of allowExpiredServer ? [] : chain) {
    const invalid = validityFault(certificate, ownerOf(certificate));
    if (invalid) throw invalid;
  }
}

function checkPinned(certificate: X509Certificate, pinned: string): void {
  const own = [certificate.fingerprint, certificate.fingerprint256].map(normalizeThumbprint);
  if (own.includes(normalizeThumbprint(pinned))) return;
  throw transientError(
    'OPCUA_SERVER_UNTRUSTED',
    `The server certificate ${thumbprintOf(certificate)} is not the pinned one. If it is your server's, put it in serverThumbprint.`,
  );
}

/** A warning only, since plants reach their servers by addresses that no certificate foresaw. */
function warnOfOtherHost(certificate: X509Certificate, endpoint: string, warn: Warn): void {
  const host = new URL(endpoint).hostname.replace(/^\[|\]$/g, '');
  if (isIP(host) ? certificate.checkIP(host) : certificate.checkHost(host)) return;
  const cause = `The server certificate is from a trusted CA, but was not issued for ${host}`;
  warn(
    transientError(
      'OPCUA_CERTIFICATE_OTHER_HOST',
      `${cause}. Pin it with serverThumbprint, or have it issued for that address.`,
    ),
  );
}
