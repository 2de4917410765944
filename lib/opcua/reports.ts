/** What the editor is told about a server. */
import type { CertificateSummary } from './pki/certificates';

export interface OfferedEndpoint {
  endpointUrl: string;
  securityMode: string;
  securityPolicy: string;
  securityLevel: number;
  /** `anonymous`, `userpass`, `certificate` or `issued token`. */
  auth: string[];
  applicationName: string;
  applicationUri: string;
  certificate: CertificateSummary | null;
}

export interface ConnectionReport {
  endpoints: OfferedEndpoint[];
  /** If a session could be had. */
  server?: { product: string; version: string; maker: string };
  failure?: { code: string; message: string };
  /** The server's certificate, if approving it would mend the failure. */
  rejected?: CertificateSummary;
}

export interface ArgumentInfo {
  name: string;
  /** The name of its type, such as `Float` or `Recipe`. */
  dataType: string;
  /** -1 for one value, else the number of dimensions (Part 3, 5.6.2). */
  valueRank: number;
  description: string;
  isOptional?: true;
}

export interface MethodInfo {
  /** Both in the URI form. */
  objectId: string;
  methodId: string;
  inputs: ArgumentInfo[];
  outputs: ArgumentInfo[];
  /** Has every argument, with values that fit their types. */
  samplePayload: Record<string, unknown>;
}
