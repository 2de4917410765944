import type { X509Certificate } from 'node:crypto';
import { crypto_utils } from 'node-opcua';
import { derItems, parseCertificates } from '../../pki/file-formats';

const MAX_CHAIN_LENGTH = 10;

interface RevocationList {
  der: Buffer;
  serialNumbers: Set<bigint>;
}

/** Trusted certificates, issuers that only complete a chain, and the revocation lists that came with either. */
export class TrustList {
  private readonly trusted: X509Certificate[];
  private readonly issuers: X509Certificate[];
  private readonly revocationLists: RevocationList[];

  /** Takes the content of files. */
  constructor(trusted: Buffer[], issuers: Buffer[]) {
    this.trusted = trusted.flatMap(parseCertificates);
    this.issuers = issuers.flatMap(parseCertificates);
    this.revocationLists = [...trusted, ...issuers].flatMap(parseRevocationLists);
  }

  static isUsable(content: Buffer): boolean {
    return parseCertificates(content).length + parseRevocationLists(content).length > 0;
  }

  includes(certificate: X509Certificate): boolean {
    return this.trusted.some(({ raw }) => raw.equals(certificate.raw));
  }

  /** The certificate and its issuers, as far up as they are known and their signatures hold. */
  chainOf(certificate: X509Certificate, presented: X509Certificate[]): X509Certificate[] {
    // A CA that was renewed has two certificates for one key, of which the later is the one to judge.
    const byLatest = (a: X509Certificate, b: X509Certificate): number => Date.parse(b.validTo) - Date.parse(a.validTo);
    const candidates = [...this.trusted.toSorted(byLatest), ...this.issuers.toSorted(byLatest), ...presented];
    const chain = [certificate];
    for (let last = certificate; chain.length < MAX_CHAIN_LENGTH && !last.verify(last.publicKey);) {
      const issuer = candidates.find((each) => each.ca && last.checkIssued(each) && last.verify(each.publicKey));
      if (!issuer) break;
      chain.push((last = issuer));
    }
    return chain;
  }

  /** The first certificate of the chain that its issuer has revoked. */
  revokedIn(chain: X509Certificate[]): X509Certificate | undefined {
    return chain.find((certificate, index) => {
      const issuer = chain[index + 1];
      return this.revocationLists.some(
        ({ der, serialNumbers }) =>
          issuer &&
          serialNumbers.has(serialOf(certificate.serialNumber)) &&
          crypto_utils.verifyCertificateRevocationListSignature(der, issuer.raw),
      );
    });
  }
}

function parseRevocationLists(content: Buffer): RevocationList[] {
  return derItems(content, /CRL$/).flatMap((der) => {
    try {
      const { entries } = new crypto_utils.x509.X509Crl(new Uint8Array(der));
      return [{ der, serialNumbers: new Set(entries.map(({ serialNumber }) => serialOf(serialNumber))) }];
    } catch {
      return [];
    }
  });
}

function serialOf(hex: string): bigint {
  return BigInt(`0x${hex.replace('-', '')}`);
}
