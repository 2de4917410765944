import { type CertificateSummary, summarize } from '../../pki/certificates';
import type { IdentitySource } from '../../pki/identity';
import { configuredIdentity, generatedIdentity } from '../security/own-certificate';

/** The application certificate that a connection with these settings shows. It is generated if need be. */
export async function ownCertificate(source: IdentitySource): Promise<CertificateSummary & { pem: string }> {
  const { certificate } = (await configuredIdentity(source)) ?? (await generatedIdentity(source.dataDir));
  return { ...summarize(certificate), pem: certificate.toString() };
}
