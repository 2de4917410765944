import { generateKeyPair, randomUUID, type webcrypto } from 'node:crypto';
import { hostname } from 'node:os';
import { promisify } from 'node:util';
import { crypto_utils } from 'node-opcua';
import { transientError } from '../../../core/errors';
import { applicationUriOf } from '../../pki/certificates';
import { type Identity, type IdentitySource, loadIdentity } from '../../pki/identity';
import { CertificateStore } from '../../pki/store';
import { Turns } from '../../turns';

const YEAR_MS = 365.25 * 86_400_000;
const LIFETIME_YEARS = 20;

const generating = new Turns();

export interface SelfSignedRequest {
  commonName: string;
  applicationUri: string;
  dns: string[];
  ip?: string[];
}

/** The application's identity, if the settings give one. */
export async function configuredIdentity(source: IdentitySource): Promise<Identity | undefined> {
  if (source.certificateFile === '' && source.certificate === '') return undefined;
  const identity = await loadIdentity(source, 'application');
  if (applicationUriOf(identity.certificate)) return identity;
  throw transientError(
    'OPCUA_CERTIFICATE_INVALID',
    'The application certificate has no URI among its alternative names. OPC UA needs one: have it issued again.',
  );
}

/** The identity that all connections share. Its URI names no host, so it stays right in a new container. */
export async function generatedIdentity(dataDir: string): Promise<Identity> {
  const store = CertificateStore.ofClients(dataDir);
  const id = randomUUID();
  const dns = [hostname().replace(/[^\w.-]/g, '') || 'localhost'];
  await ensureOwnCertificate(store, {
    commonName: `Plantbus ${id.slice(0, 8)}`,
    applicationUri: `urn:plantbus:${id}`,
    dns,
  });
  const { certificateFile, privateKeyFile } = store;
  const source = { certificateFile, privateKeyFile, certificate: '', privateKey: '', passphrase: '', dataDir };
  return loadIdentity(source, 'application');
}

/** Makes a self-signed certificate, unless the store has one. */
export function ensureOwnCertificate(store: CertificateStore, request: SelfSignedRequest): Promise<void> {
  return generating.take(async () => {
    if (await store.hasOwn()) return;
    const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength: 2048 });
    const keyPem = privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
    const { cert } = await crypto_utils.createSelfSignedCertificate({
      privateKey: (await crypto_utils.pemToPrivateKey(keyPem)) as webcrypto.CryptoKey,
      subject: `/CN=${request.commonName}/O=Plantbus`,
      applicationUri: request.applicationUri,
      dns: request.dns,
      ip: request.ip,
      purpose: crypto_utils.CertificatePurpose.ForApplication,
      // The clock of a PLC is often behind.
      notBefore: new Date(Date.now() - YEAR_MS),
      notAfter: new Date(Date.now() + LIFETIME_YEARS * YEAR_MS),
    });
    await store.saveOwn(crypto_utils.convertPEMtoDER(cert), keyPem);
  });
}
