/** A certificate with its key: the application's, or the user's. */
import type { KeyObject, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { type PlantbusError, transientError } from '../../core/errors';
import type { ClientOptions } from '../options';
import { validityFault } from './certificates';
import { type KeyProblem, parseCertificates, parsePrivateKey, uploadedContent } from './file-formats';

export interface Identity {
  certificate: X509Certificate;
  /** The certificate, then any issuers that came with it. */
  chain: X509Certificate[];
  key: KeyObject;
}

/** A file wins over an upload. With neither for the key, it is looked for beside the certificate, in the same PEM. */
export interface IdentitySource {
  certificateFile: string;
  privateKeyFile: string;
  certificate: string;
  privateKey: string;
  passphrase: string;
  dataDir: string;
}

type Owner = 'application' | 'user';

export function userSource(options: ClientOptions): IdentitySource {
  return {
    certificateFile: options.userCertificateFile,
    privateKeyFile: options.userPrivateKeyFile,
    certificate: options.userCertificate,
    privateKey: options.userPrivateKey,
    passphrase: options.userPassphrase,
    dataDir: options.dataDir,
  };
}

/** A relative path starts in Node-RED's user directory. */
export function userPath(dataDir: string, path: string): string {
  return resolve(dirname(dataDir), path);
}

export async function loadIdentity(source: IdentitySource, owner: Owner): Promise<Identity> {
  const content = await contentOf(source, source.certificateFile, source.certificate, `${owner} certificate`);
  const chain = parseCertificates(content);
  const [certificate] = chain;
  if (!certificate) {
    throw transientError(
      'OPCUA_CERTIFICATE_INVALID',
      `The ${owner} certificate is not a certificate. Give one as PEM or DER.`,
    );
  }

  const hasOwnKey = source.privateKeyFile !== '' || source.privateKey !== '';
  const keyContent = hasOwnKey
    ? await contentOf(source, source.privateKeyFile, source.privateKey, `${owner} key`)
    : content;
  const key = parsePrivateKey(keyContent, source.passphrase);
  if (typeof key === 'string') throw keyFault(key, owner);
  if (!certificate.checkPrivateKey(key)) {
    throw transientError(
      'OPCUA_KEY_MISMATCH',
      `The ${owner} key belongs to another certificate. Give the key that was made with it.`,
    );
  }
  if (key.asymmetricKeyType !== 'rsa') {
    throw transientError(
      'OPCUA_KEY_INVALID',
      `The ${owner} key is not an RSA key. Use a certificate with RSA of 2048 to 4096 bits.`,
    );
  }
  const invalid = validityFault(certificate, owner);
  if (invalid) throw invalid;
  return { certificate, chain, key };
}

async function contentOf(source: IdentitySource, file: string, upload: string, what: string): Promise<Buffer> {
  // The path stays out of the errors, since people paste a key in its place.
  const content =
    file === ''
      ? uploadedContent(upload)
      : await readFile(userPath(source.dataDir, file)).catch(({ code }: NodeJS.ErrnoException) => {
          throw transientError(
            'OPCUA_FILE_UNREADABLE',
            `The ${what} file cannot be read (${code}). Check its path and its permissions.`,
          );
        });
  if (content.length > 0) return content;
  throw transientError('OPCUA_FILE_EMPTY', `The ${what} file is empty. Copy or upload it again.`);
}

function keyFault(problem: KeyProblem, owner: Owner): PlantbusError {
  switch (problem) {
    case 'no-key':
      return transientError(
        'OPCUA_KEY_INVALID',
        `The ${owner} key is missing, or is not a private key. Give one as PEM or DER.`,
      );
    case 'needs-passphrase':
      return transientError(
        'OPCUA_KEY_ENCRYPTED',
        `The ${owner} key is encrypted. Enter its passphrase in the connection.`,
      );
    case 'wrong-passphrase':
      return transientError(
        'OPCUA_KEY_PASSPHRASE_WRONG',
        `The passphrase does not open the ${owner} key. Enter it again.`,
      );
  }
}
