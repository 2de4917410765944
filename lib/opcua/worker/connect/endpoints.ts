/** Finds what a server offers, and chooses among it. */
import {
  type EndpointDescription,
  GetEndpointsRequest,
  type GetEndpointsResponse,
  MessageSecurityMode,
  type UserTokenPolicy,
  UserTokenType,
} from 'node-opcua';
import { type PlantbusError, transientError } from '../../../core/errors';
import { type ClientOptions, SECURITY_MODES, SECURITY_POLICIES } from '../../options';
import type { Channel } from '../channel';

const TOKEN_TYPES = {
  anonymous: UserTokenType.Anonymous,
  userpass: UserTokenType.UserName,
  certificate: UserTokenType.Certificate,
};

export interface Choice {
  endpoint: EndpointDescription;
  tokenPolicy: UserTokenPolicy;
  /** The URI of the security policy that protects the login. */
  tokenSecurity: string;
}

export async function getEndpoints(channel: Channel, url: string, timeoutMs: number): Promise<EndpointDescription[]> {
  const response = await channel.send<GetEndpointsResponse>(new GetEndpointsRequest({ endpointUrl: url }), timeoutMs);
  return response.endpoints ?? [];
}

export function policyName(uri: string | null): string {
  return uri?.split('#').at(-1) || 'None';
}

export function modeName({ securityMode }: EndpointDescription): string {
  return MessageSecurityMode[securityMode];
}

export function loginName({ tokenType }: UserTokenPolicy): string {
  return Object.entries(TOKEN_TYPES).find(([, type]) => type === tokenType)?.[0] ?? 'issued token';
}

/** Negative for a policy that we do not have. */
function policyStrength(uri: string | null): number {
  return SECURITY_POLICIES.findIndex((name) => name === policyName(uri));
}

/** A sound policy that only signs ranks above a broken one that encrypts. */
export function strength(endpoint: EndpointDescription): number {
  const policy = policyStrength(endpoint.securityPolicyUri);
  const mode = SECURITY_MODES.findIndex((name) => name === modeName(endpoint));
  const isTcp = !endpoint.endpointUrl || endpoint.endpointUrl.toLowerCase().startsWith('opc.tcp');
  if (!isTcp || policy < 0 || mode < 0 || (policy === 0) !== (mode === 0)) return -1;
  return Number(policy >= SECURITY_POLICIES.indexOf('Basic256Sha256')) * 100 + mode * 10 + policy;
}

/** The strongest endpoint that fits the settings. */
export function chooseEndpoint(endpoints: EndpointDescription[], options: ClientOptions): Choice {
  const { securityMode, securityPolicy, auth } = options;
  const fitting = endpoints
    .filter((endpoint) => strength(endpoint) >= 0)
    .filter((endpoint) => securityMode === 'auto' || securityMode === modeName(endpoint))
    .filter((endpoint) => securityPolicy === 'auto' || securityPolicy === policyName(endpoint.securityPolicyUri))
    .sort((a, b) => strength(b) - strength(a));
  if (fitting.length === 0) {
    const offered = endpoints.map((endpoint) => `${modeName(endpoint)} with ${policyName(endpoint.securityPolicyUri)}`);
    throw notOffered('SECURITY', `security mode ${securityMode} with policy ${securityPolicy}`, offered);
  }
  for (const endpoint of fitting) {
    const choice = chooseLogin(endpoint, auth);
    if (choice) return choice;
  }
  const logins = fitting.flatMap((endpoint) => endpoint.userIdentityTokens ?? []).map(loginName);
  throw notOffered('LOGIN', `the login ${auth}`, logins);
}

export function chooseLogin(endpoint: EndpointDescription, auth: ClientOptions['auth']): Choice | undefined {
  return (endpoint.userIdentityTokens ?? [])
    .filter(({ tokenType }) => tokenType === TOKEN_TYPES[auth])
    .map((tokenPolicy) => ({
      endpoint,
      tokenPolicy,
      tokenSecurity: tokenPolicy.securityPolicyUri || (endpoint.securityPolicyUri ?? ''),
    }))
    .filter(
      ({ tokenSecurity }) => auth === 'anonymous' || policyStrength(tokenSecurity) >= Number(auth === 'certificate'),
    )
    .sort((a, b) => policyStrength(b.tokenSecurity) - policyStrength(a.tokenSecurity))[0];
}

function notOffered(what: string, wanted: string, offered: string[]): PlantbusError {
  return transientError(
    `OPCUA_${what}_NOT_OFFERED`,
    `The server does not offer ${wanted}. Choose from what it offers: ${[...new Set(offered)].join(', ') || 'nothing'}.`,
  );
}
