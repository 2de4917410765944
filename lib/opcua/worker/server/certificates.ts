import { randomUUID } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import * as ua from 'node-opcua';
import { PlantbusError, quote } from '../../../core/errors';
import { DAY_MS } from '../../../core/time';
import { expiresSoon, summarize, validityFault } from '../../pki/certificates';
import { parseCertificates } from '../../pki/file-formats';
import { type Identity, loadIdentity } from '../../pki/identity';
import { CertificateStore } from '../../pki/store';
import type { ServerOptions } from '../../server/options';
import { keyProvider } from '../security/keys';
import { configuredIdentity, ensureOwnCertificate } from '../security/own-certificate';
import { TrustList } from '../security/trust-list';
import { warn } from './flow-link';

export function storeOf({ dataDir, port }: ServerOptions): CertificateStore {
  return CertificateStore.ofServer(dataDir, port);
}

export async function serverIdentity(options: ServerOptions): Promise<Identity> {
  const source = { ...options, certificate: '', privateKey: '', passphrase: '' };
  const store = storeOf(options);
  let identity = await configuredIdentity(source);
  if (!identity) {
    await generate(store, options);
    const { certificateFile, privateKeyFile } = store;
    identity = await loadIdentity({ ...source, certificateFile, privateKeyFile }, 'application');
  }
  const renewal =
    options.certificateFile === ''
      ? `Delete ${join(store.folder, 'own')} to have a new one made`
      : 'Have it issued again';
  warnOfMissingNames(identity, options.hostnames, renewal);
  warnOfExpiry(identity, renewal);
  setInterval(warnOfExpiry, DAY_MS, identity, renewal);
  return identity;
}

function generate(store: CertificateStore, { host, hostnames }: ServerOptions): Promise<void> {
  const id = randomUUID();
  const all = [...hostnames, host, hostname().replace(/[^\w.-]/g, ''), 'localhost', '127.0.0.1'];
  const names = [...new Set(all)].filter((name) => !['', '0.0.0.0', '::'].includes(name));
  return ensureOwnCertificate(store, {
    commonName: `Plantbus server ${id.slice(0, 8)}`,
    applicationUri: `urn:plantbus:server:${id}`,
    dns: names.filter((name) => !isIP(name)),
    ip: names.filter((name) => isIP(name)),
  });
}

function warnOfMissingNames({ certificate }: Identity, names: string[], renewal: string): void {
  const missing = names.filter((name) => !(isIP(name) ? certificate.checkIP(name) : certificate.checkHost(name)));
  if (missing.length === 0) return;
  const message = `The server's certificate does not name ${missing.join(', ')}, so strict clients refuse it. ${renewal}.`;
  warn(new PlantbusError('OPCUA_SERVER_CERTIFICATE_NAMES', message));
}

function warnOfExpiry({ certificate }: Identity, renewal: string): void {
  const { validTo } = summarize(certificate);
  if (!expiresSoon(validTo)) return;
  warn(
    new PlantbusError(
      'OPCUA_CERTIFICATE_EXPIRING',
      `The server's certificate ends on ${validTo.slice(0, 10)}. ${renewal}.`,
    ),
  );
}

/** node-opcua gives its endpoints a provider only if it is of this class, and reads files otherwise. */
export function serverKeys(identity: Identity): ua.ResolvedCertificateKeyPairProvider {
  const keys = keyProvider(identity);
  const provider = new ua.ResolvedCertificateKeyPairProvider('<in-memory>', '<in-memory>', keys.getPrivateKey());
  return Object.assign(provider, keys);
}

/** Judges the certificates of clients by the files in the store, which count from the next connection. */
export class ClientCertificates extends ua.InMemoryCertificateStore {
  private readonly acceptsAny: boolean;

  constructor(
    private readonly store: CertificateStore,
    { trust, securityModes }: ServerOptions,
  ) {
    super();
    // While None is offered, a client that is refused could simply connect without its certificate.
    this.acceptsAny = trust === 'any' || (trust === 'auto' && securityModes.includes('None'));
  }

  override async checkCertificate(der: Buffer | Buffer[]): Promise<ua.StatusCode> {
    const [certificate, ...presented] = [der].flat().flatMap(parseCertificates);
    if (!certificate) return ua.StatusCodes.BadCertificateInvalid;
    if (this.acceptsAny) return ua.StatusCodes.Good;
    const { thumbprint, subject } = summarize(certificate);
    const refuse = (status: ua.StatusCode, reason: string): ua.StatusCode => {
      const message = `The certificate ${thumbprint} of the client ${quote(subject)} ${reason}.`;
      warn(new PlantbusError('OPCUA_SERVER_CLIENT_REFUSED', message));
      return status;
    };

    const { store } = this;
    const list = new TrustList(await store.contents('trusted'), await store.contents('issuers'));
    const chain = list.chainOf(certificate, presented);
    if (list.revokedIn(chain)) return refuse(ua.StatusCodes.BadCertificateRevoked, 'is revoked. Give it a new one');
    if (chain.some((each) => validityFault(each, 'application'))) {
      return refuse(ua.StatusCodes.BadCertificateTimeInvalid, 'is not valid now. Check the clocks, or renew it');
    }
    if (chain.some((each) => list.includes(each))) return ua.StatusCodes.Good;
    await store.reject(certificate).catch(warn);
    return refuse(
      ua.StatusCodes.BadCertificateUntrusted,
      `is not trusted. If it is yours, send trustCertificate, or move it from rejected to trusted in ${store.folder}`,
    );
  }
}
