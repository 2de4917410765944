/** Opens a channel to a server that has been checked. Only the configured address is ever dialled. */
import type { X509Certificate } from 'node:crypto';
import { type EndpointDescription, MessageSecurityMode, type SecurityPolicy } from 'node-opcua';
import { PlantbusError, transientError } from '../../../core/errors';
import { cancelled } from '../../faults';
import type { ClientOptions } from '../../options';
import { parseCertificates } from '../../pki/file-formats';
import { type Identity, loadIdentity, userSource } from '../../pki/identity';
import { Channel, type ChannelSecurity } from '../channel';
import { keyProvider } from '../security/keys';
import { configuredIdentity, generatedIdentity } from '../security/own-certificate';
import { checkServer, refuseUnsecured } from '../security/trust';
import { type Choice, chooseEndpoint, getEndpoints, policyName } from './endpoints';
import { explainChannelRefusal } from './refusals';

/** A small PLC needs seconds for the RSA of a handshake. */
const MIN_HANDSHAKE_MS = 10_000;
export const BROKEN_POLICIES = ['Basic128Rsa15', 'Basic256'];

export interface Link extends Choice {
  channel: Channel;
  options: ClientOptions;
  isSecured: boolean;
  application: Identity | undefined;
  user: Identity | undefined;
  serverCertificate: X509Certificate | undefined;
  /** Its certificate protects the channel or the login, and has passed the trust check. */
  isServerChecked: boolean;
  handshakeMs: number;
}

type Warn = (warning: PlantbusError) => void;

export async function dial(options: ClientOptions, signal: AbortSignal, warn: Warn): Promise<Link> {
  const configured = await configuredIdentity(options);
  const user = options.auth === 'certificate' ? await loadIdentity(userSource(options), 'user') : undefined;
  const handshakeMs = Math.max(options.timeoutMs, MIN_HANDSHAKE_MS);
  const { channel: unsecured, endpoints } = await discover(options.endpoint, options.timeoutMs, signal);
  try {
    const choice = chooseEndpoint(endpoints, options);
    const checked = { ...choice, ...(await vet(choice, endpoints, options, warn)), options, user, handshakeMs };
    const { isSecured, serverCertificate } = checked;
    if (!isSecured) return { ...checked, channel: unsecured, application: configured };

    await unsecured.close();
    const application = configured ?? (await generatedIdentity(options.dataDir));
    const security: ChannelSecurity = {
      securityMode: choice.endpoint.securityMode,
      securityPolicy: choice.endpoint.securityPolicyUri as SecurityPolicy,
      serverCertificate: serverCertificate?.raw,
      parent: keyProvider(application),
    };
    const channel = new Channel(options.endpoint, security);
    await unlessAborted(channel, signal, () => channel.open(handshakeMs)).catch((error: unknown) => {
      throw explainChannelRefusal(error, application, options);
    });
    return { ...checked, channel, application };
  } catch (error) {
    await unsecured.close();
    throw error;
  }
}

/** The caller closes the channel. */
export async function discover(
  url: string,
  timeoutMs: number,
  signal: AbortSignal,
): Promise<{ channel: Channel; endpoints: EndpointDescription[] }> {
  const channel = new Channel(url);
  return unlessAborted(channel, signal, async () => {
    await channel.open(timeoutMs);
    return { channel, endpoints: await getEndpoints(channel, url, timeoutMs) };
  });
}

async function unlessAborted<T>(channel: Channel, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  const end = (): void => channel.end(cancelled());
  signal.addEventListener('abort', end);
  try {
    if (signal.aborted) throw cancelled();
    return await work();
  } catch (error) {
    end();
    throw error;
  } finally {
    signal.removeEventListener('abort', end);
  }
}

async function vet(
  { endpoint, tokenSecurity }: Choice,
  offered: EndpointDescription[],
  options: ClientOptions,
  warn: Warn,
): Promise<Pick<Link, 'isSecured' | 'serverCertificate' | 'isServerChecked'>> {
  const isSecured = endpoint.securityMode !== MessageSecurityMode.None;
  const loginPolicy = options.auth === 'anonymous' ? 'None' : policyName(tokenSecurity);
  if (!isSecured) await refuseUnsecured(options);
  const isEncrypted = endpoint.securityMode === MessageSecurityMode.SignAndEncrypt;
  if (options.auth === 'userpass' && loginPolicy === 'None' && !isEncrypted && !options.allowClearPassword) {
    throw transientError(
      'OPCUA_CLEAR_PASSWORD',
      'The password would cross the network in clear, so it was not sent. Use SignAndEncrypt, or turn on allowClearPassword.',
    );
  }
  const broken = [policyName(endpoint.securityPolicyUri), loginPolicy].find((name) => BROKEN_POLICIES.includes(name));
  if (broken) {
    const message = `The security policy ${broken} is deprecated. Enable Basic256Sha256 or a newer one on the server.`;
    warn(new PlantbusError('OPCUA_POLICY_DEPRECATED', message));
  }

  // Some servers put their certificate on their secured endpoints only.
  const shown = [endpoint, ...offered].find(({ serverCertificate }) => serverCertificate?.length > 0);
  const chain = shown ? parseCertificates(shown.serverCertificate) : [];
  const isServerChecked = isSecured || loginPolicy !== 'None';
  if (isServerChecked) await checkServer(chain, isSecured, options, warn);
  return { isSecured, serverCertificate: chain[0], isServerChecked };
}
