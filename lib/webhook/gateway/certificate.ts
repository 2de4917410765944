import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import { messageOf, PlantbusError, transientError } from '../../core/errors';
import { DAY_MS } from '../../core/time';
import type { Unsubscribe } from '../../core/watched';

const POLL_MS = 1000;
const MAX_NOTICE_MS = 30 * DAY_MS;

export interface CertificateFiles {
  tlsCertFile: string;
  tlsKeyFile: string;
}

export function readCertificate({ tlsCertFile, tlsKeyFile }: CertificateFiles): { cert: Buffer; key: Buffer } {
  try {
    const pair = { cert: readFileSync(tlsCertFile), key: readFileSync(tlsKeyFile) };
    // Node.js takes an empty file for no certificate, and would then fail each handshake instead.
    if (pair.cert.length === 0 || pair.key.length === 0) throw new Error('a file is empty');
    createSecureContext(pair);
    // OpenSSL compares the two only if they are of one kind, and a renewal may go from RSA to ECDSA.
    if (!new X509Certificate(pair.cert).checkPrivateKey(createPrivateKey(pair.key))) {
      throw new Error('the key belongs to another certificate');
    }
    return pair;
  } catch (error) {
    const reason = (error as NodeJS.ErrnoException).code ?? messageOf(error);
    throw transientError(
      'GATEWAY_TLS_INVALID',
      `The certificate or its key cannot be used (${reason}). Point tlsCertFile and tlsKeyFile to a PEM certificate and its unencrypted key.`,
    );
  }
}

/** Warns only in the last tenth of a certificate's life, since an automatic renewal is due well before that. */
export function expiryWarning(certificate: Buffer): PlantbusError | undefined {
  const { validFrom, validTo } = new X509Certificate(certificate);
  const [start, end] = [Date.parse(validFrom), Date.parse(validTo)];
  const remainingMs = end - Date.now();
  if (remainingMs > Math.min((end - start) / 10, MAX_NOTICE_MS)) return undefined;
  return new PlantbusError(
    'GATEWAY_TLS_EXPIRING',
    `The gateway's certificate ${remainingMs > 0 ? 'expires' : 'expired'} on ${new Date(end).toISOString().slice(0, 10)}. Senders refuse an expired one, so renew tlsCertFile.`,
  );
}

/**
 * Polls, since renewals swap symbolic links (certbot, Kubernetes), which `fs.watch` does not follow. The first look
 * always calls the listener: `fs.watchFile` would take it as given, and miss a renewal since the files were read.
 */
export function onPossibleRenewal({ tlsCertFile, tlsKeyFile }: CertificateFiles, listener: () => void): Unsubscribe {
  let seen: string | undefined;
  let isWatching = true;
  const timer = setTimeout(() => void look(), POLL_MS).unref();

  async function look(): Promise<void> {
    const versions = (await Promise.all([tlsCertFile, tlsKeyFile].map(versionOf))).join();
    if (!isWatching) return;
    timer.refresh();
    if (versions !== seen) listener();
    seen = versions;
  }

  return () => {
    isWatching = false;
    clearTimeout(timer);
  };
}

function versionOf(file: string): Promise<string> {
  return stat(file).then(
    ({ dev, ino, size, mtimeMs, ctimeMs }) => [dev, ino, size, mtimeMs, ctimeMs].join(),
    messageOf,
  );
}
