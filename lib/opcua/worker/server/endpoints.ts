import { isIPv6 } from 'node:net';
import { hostname } from 'node:os';
import * as ua from 'node-opcua';
import { PlantbusError } from '../../../core/errors';
import type { ServerOptions } from '../../server/options';
import { BROKEN_POLICIES } from '../connect/dial';
import { warn } from './flow-link';

/** Every client has this one, and it is sound. */
const PREFERRED_LOGIN_POLICY = 'Basic256Sha256';
const ORIGIN = /^opc\.tcp:\/\/(\[[0-9a-f:.]+\]|[\w.-]{1,253})(:\d{1,5})?(?=\/|$)/i;

export function advertisedHost({ host, hostnames }: ServerOptions): string {
  const name = hostnames[0] ?? (['0.0.0.0', '::'].includes(host) ? hostname() : host);
  return isIPv6(name) ? `[${name}]` : name;
}

/**
 * Describes the endpoints in one way for GetEndpoints and CreateSession, since strict clients compare the two and
 * reconnect for ever if they differ. The URL is the one that the client dialled (Part 4, 5.4.1), so it holds behind a
 * port mapping and in a container too.
 */
export class Endpoints {
  private readonly offered: ua.EndpointDescription[];

  constructor(
    private readonly server: ua.OPCUAServer,
    private readonly options: ServerOptions,
  ) {
    // Without None among the modes, node-opcua adds such an endpoint for discovery alone.
    const isOffered = ({ securityMode }: ua.EndpointDescription): boolean =>
      securityMode !== ua.MessageSecurityMode.None || options.securityModes.includes('None');
    this.offered = server.findMatchingEndpoints().filter(isOffered);
    for (const endpoint of this.offered) endpoint.userIdentityTokens = this.logins(endpoint);
    warnOfBrokenPolicies(options);
    server.on('newChannel', (channel) => {
      const send = channel.send_response.bind(channel);
      channel.send_response = (type, response, message, callback) => {
        this.correct(response, message.request);
        send(type, response, message, callback);
      };
    });
  }

  url(dialled?: string | null): string {
    const origin = ORIGIN.exec(dialled ?? '')?.[0] ?? `opc.tcp://${advertisedHost(this.options)}:${this.options.port}`;
    return origin + this.options.resourcePath.replace(/^(?=[^/])/, '/');
  }

  application(dialled?: string | null): ua.ApplicationDescription {
    const description = new ua.ApplicationDescription(this.server.serverInfo);
    return Object.assign(description, { discoveryUrls: [this.url(dialled)] });
  }

  describe(dialled?: string | null): ua.EndpointDescription[] {
    const place = { endpointUrl: this.url(dialled), server: this.application(dialled) };
    return this.offered.map((endpoint) => Object.assign(new ua.EndpointDescription(endpoint), place));
  }

  /** An empty list is the answer to a filter for another transport or server. */
  private correct(response: ua.Response, request: ua.Request): void {
    const { endpointUrl } = request as { endpointUrl?: string | null };
    if (response instanceof ua.CreateSessionResponse) {
      response.serverEndpoints = this.describe(endpointUrl);
    } else if (response instanceof ua.GetEndpointsResponse && response.endpoints?.length) {
      response.endpoints = this.describe(endpointUrl);
    } else if (response instanceof ua.FindServersResponse && response.servers?.length) {
      response.servers = [this.application(endpointUrl)];
    }
  }

  /** Only logins that can succeed are offered, and a password is encrypted on an unsecured channel too. */
  private logins({ securityMode }: ua.EndpointDescription): ua.UserTokenPolicy[] {
    const { allowAnonymous, accounts, securityPolicies } = this.options;
    const policy = securityPolicies.find((name) => name === PREFERRED_LOGIN_POLICY) ?? securityPolicies[0];
    const securityPolicyUri =
      securityMode === ua.MessageSecurityMode.None ? ua.SecurityPolicy[policy ?? PREFERRED_LOGIN_POLICY] : null;
    return [
      ...(allowAnonymous ? [{ policyId: 'anonymous', tokenType: ua.UserTokenType.Anonymous }] : []),
      ...(accounts.length > 0
        ? [{ policyId: 'username', tokenType: ua.UserTokenType.UserName, securityPolicyUri }]
        : []),
    ].map((login) => new ua.UserTokenPolicy(login));
  }
}

function warnOfBrokenPolicies({ securityPolicies }: ServerOptions): void {
  for (const name of securityPolicies.filter((each) => BROKEN_POLICIES.includes(each))) {
    const message = `The security policy ${name} is deprecated. Offer it only while a client has no newer one.`;
    warn(new PlantbusError('OPCUA_POLICY_DEPRECATED', message));
  }
}
