import { summarize } from '../../pki/certificates';
import { parseCertificates } from '../../pki/file-formats';
import type { OfferedEndpoint } from '../../reports';
import { discover } from '../connect/dial';
import { loginName, modeName, policyName, strength } from '../connect/endpoints';

/** Strongest first. */
export async function endpoints(
  { endpoint, timeoutMs }: { endpoint: string; timeoutMs: number },
  signal: AbortSignal,
): Promise<OfferedEndpoint[]> {
  const { channel, endpoints: offered } = await discover(endpoint, timeoutMs, signal);
  await channel.close();
  return offered
    .sort((a, b) => strength(b) - strength(a))
    .map((each) => {
      const [certificate] = parseCertificates(each.serverCertificate ?? Buffer.alloc(0));
      return {
        endpointUrl: each.endpointUrl ?? '',
        securityMode: modeName(each),
        securityPolicy: policyName(each.securityPolicyUri),
        securityLevel: each.securityLevel,
        auth: [...new Set(each.userIdentityTokens?.map(loginName))],
        applicationName: each.server.applicationName.text ?? '',
        applicationUri: each.server.applicationUri ?? '',
        certificate: certificate ? summarize(certificate) : null,
      };
    });
}
