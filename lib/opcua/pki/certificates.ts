import type { X509Certificate } from 'node:crypto';
import { PlantbusError, transientError } from '../../core/errors';
import { DAY_MS } from '../../core/time';

const EXPIRY_WARNING_DAYS = 30;

export type Owner = 'application' | 'user' | 'server' | "server's issuer";

export interface CertificateSummary {
  thumbprint: string;
  subject: string;
  issuer: string;
  applicationUri: string | undefined;
  validFrom: string;
  validTo: string;
}

/** SHA-1, as OPC UA tools show it. */
export function thumbprintOf(certificate: X509Certificate): string {
  return certificate.fingerprint.replaceAll(':', '');
}

export function applicationUriOf(certificate: X509Certificate): string | undefined {
  const uri = /(?:^|, )URI:("(?:[^"\\]|\\.)*"|[^,]*)/.exec(certificate.subjectAltName ?? '')?.[1];
  return uri?.startsWith('"') ? (JSON.parse(uri) as string) : uri;
}

export function summarize(certificate: X509Certificate): CertificateSummary {
  const oneLine = (name: string | undefined): string => (name ?? '').replaceAll('\n', ', ');
  return {
    thumbprint: thumbprintOf(certificate),
    subject: oneLine(certificate.subject),
    issuer: oneLine(certificate.issuer),
    applicationUri: applicationUriOf(certificate),
    validFrom: new Date(certificate.validFrom).toISOString(),
    validTo: new Date(certificate.validTo).toISOString(),
  };
}

/** The fault of a certificate that is not valid now. */
export function validityFault(certificate: X509Certificate, owner: Owner): PlantbusError | undefined {
  const { validFrom, validTo } = summarize(certificate);
  if (Date.parse(validTo) < Date.now()) {
    const message = `The ${owner} certificate expired on ${validTo.slice(0, 10)}. ${renewal(owner)}`;
    return transientError('OPCUA_CERTIFICATE_EXPIRED', message);
  }
  if (Date.parse(validFrom) <= Date.now()) return undefined;
  const message = `The ${owner} certificate is not valid before ${validFrom.slice(0, 10)}. Check the clocks on both sides.`;
  return transientError('OPCUA_CERTIFICATE_NOT_YET_VALID', message);
}

export function expiresSoon(validTo: string): boolean {
  return Date.parse(validTo) - Date.now() <= EXPIRY_WARNING_DAYS * DAY_MS;
}

export function expiryWarning(certificate: X509Certificate, owner: Owner): PlantbusError | undefined {
  const { validTo } = summarize(certificate);
  if (!expiresSoon(validTo)) return undefined;
  const message = `The ${owner} certificate expires on ${validTo.slice(0, 10)}. ${renewal(owner)}`;
  return validityFault(certificate, owner) ?? new PlantbusError('OPCUA_CERTIFICATE_EXPIRING', message);
}

function renewal(owner: Owner): string {
  return owner.startsWith('server')
    ? 'Renew it on the server.'
    : 'Give the connection a new one, and have the server trust it.';
}
