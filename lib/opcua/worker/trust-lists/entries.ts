/** Certificates and revocation lists, between a message and the DER that a trust list holds. */
import { createHash } from 'node:crypto';
import { crypto_utils } from 'node-opcua';
import { PlantbusError } from '../../../core/errors';
import { isRecord } from '../../../core/records';
import { type CertificateSummary, summarize } from '../../pki/certificates';
import { derItems, parseCertificates, uploadedContent } from '../../pki/file-formats';

const MAX_INPUT_BYTES = 16 * 1024 * 1024;

/** A certificate that cannot be parsed has only these two, so that it can still be seen and removed. */
export type Entry = { thumbprint: string; pem: string } & Partial<CertificateSummary>;

export interface Material {
  certificates: Buffer[];
  crls: Buffer[];
}

export function thumbprintOfDer(der: Buffer): string {
  return createHash('sha1').update(der).digest('hex').toUpperCase();
}

/** A server may keep a chain in one entry, which then goes by its first certificate. */
export function describeCertificate(der: Buffer): Entry {
  const [certificate] = parseCertificates(der);
  return {
    thumbprint: thumbprintOfDer(der),
    ...(certificate && summarize(certificate)),
    pem: toPem(der, 'CERTIFICATE'),
  };
}

export function describeCrl(der: Buffer): Entry {
  return { thumbprint: thumbprintOfDer(der), issuer: crlIssuer(der), pem: toPem(der, 'X509 CRL') };
}

/**
 * Takes PEM, DER, base64, an entry as `read` gives it, or a list of these. A private key beside them is left out, so it
 * never reaches the server. `where` names the value in an error.
 */
export function materialIn(value: unknown, where: string): Material {
  const material: Material = { certificates: [], crls: [] };
  for (const [index, each] of (Array.isArray(value) ? (value as unknown[]) : [value]).entries()) {
    const place = Array.isArray(value) ? `${where}[${index}]` : where;
    const content = contentOf(each);
    if (content.length > MAX_INPUT_BYTES) throw invalid(`${place} is larger than 16 MiB`);
    const items = derItems(content, /(CERTIFICATE|CRL)$/).flatMap(itemsOfBlock);
    const begun = content.toString('latin1').match(/-----BEGIN [A-Z0-9 ]*(CERTIFICATE|CRL)-----/g)?.length ?? 0;
    if (items.length === 0) throw invalid(`${place} holds no certificate or revocation list`);
    if (items.length < begun) throw invalid(`${place} is cut short`);
    for (const der of items) {
      if (parseCertificates(der).length > 0) material.certificates.push(der);
      else if (crlIssuer(der) !== undefined) material.crls.push(der);
      else throw invalid(`${place} holds something that is neither a certificate nor a revocation list`);
    }
  }
  return material;
}

export function invalid(cause: string): PlantbusError {
  return new PlantbusError(
    'OPCUA_TRUSTLIST_INPUT_INVALID',
    `${cause}. Send PEM text, or DER as a Buffer or in base64.`,
  );
}

/** A PEM block may hold a whole chain. One that is no DER at all stays, to be refused instead of passed over. */
function itemsOfBlock(block: Buffer): Buffer[] {
  const items = derItems(block, /^$/);
  return items.length > 0 ? items : [block];
}

function contentOf(value: unknown): Buffer {
  if (value instanceof Uint8Array) return Buffer.from(value);
  const text = isRecord(value) ? value.pem : value;
  return typeof text === 'string' ? uploadedContent(text) : Buffer.alloc(0);
}

function crlIssuer(der: Buffer): string | undefined {
  try {
    return new crypto_utils.x509.X509Crl(new Uint8Array(der)).issuer;
  } catch {
    return undefined;
  }
}

function toPem(der: Buffer, label: string): string {
  return `-----BEGIN ${label}-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;
}
