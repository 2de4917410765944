import * as ua from 'node-opcua';
import { messageOf, transientError } from '../../../core/errors';
import { pause } from '../../../core/time';
import { backoffDelay } from '../../../delivery/backoff';
import { SECURITY_POLICIES } from '../../options';
import { parseCertificates } from '../../pki/file-formats';
import type { Identity } from '../../pki/identity';
import { ignore } from '../../turns';
import { Channel } from '../channel';
import { discover } from '../connect/dial';
import { policyName, strength } from '../connect/endpoints';
import { keyProvider } from '../security/keys';
import { warn } from './flow-link';

/** Part 4, 5.4.5: a discovery server may forget a server that has been silent for ten minutes. */
const RENEW_MS = 300_000;
const RETRY = { initialDelayMs: 500, maxDelayMs: 60_000, multiplier: 2, jitter: 0.1 };
const TIMEOUT_MS = 10_000;

/** Keeps the server listed at a Local Discovery Server. What it tells is public, so any certificate there will do. */
export class Registration {
  state: 'off' | 'pending' | 'registered' = 'off';
  private readonly stopping = new AbortController();

  constructor(
    private readonly url: string,
    private readonly identity: Identity,
    private readonly describe: () => ua.ApplicationDescription,
  ) {}

  start(): void {
    if (this.url === '') return;
    this.state = 'pending';
    void this.keepRegistered();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    if (this.state === 'registered') await this.register(false, new AbortController().signal).catch(ignore);
  }

  private async keepRegistered(): Promise<void> {
    const { signal } = this.stopping;
    for (let failures = 0; !signal.aborted;) {
      try {
        await this.register(true, signal);
        this.state = 'registered';
        failures = 0;
      } catch (error) {
        this.state = 'pending';
        failures++;
        const message = `The server is not registered at ${this.url}, which must run and trust its certificate. ${messageOf(error)}`;
        warn(transientError('OPCUA_SERVER_NOT_REGISTERED', message));
      }
      await pause(failures === 0 ? RENEW_MS : backoffDelay(RETRY, failures), signal);
    }
  }

  private async register(isOnline: boolean, signal: AbortSignal): Promise<void> {
    const { applicationUri, productUri, applicationName, applicationType, discoveryUrls } = this.describe();
    const server = {
      serverUri: applicationUri,
      productUri,
      serverNames: [applicationName],
      serverType: applicationType,
      discoveryUrls,
      isOnline,
    };
    const { channel: unsecured, endpoints } = await discover(this.url, TIMEOUT_MS, signal);
    await unsecured.close();
    const [best] = endpoints
      .filter(({ securityPolicyUri }) => SECURITY_POLICIES.some((name) => name === policyName(securityPolicyUri)))
      .sort((a, b) => strength(b) - strength(a));
    const security =
      best && best.securityMode !== ua.MessageSecurityMode.None
        ? {
            securityMode: best.securityMode,
            securityPolicy: best.securityPolicyUri as ua.SecurityPolicy,
            serverCertificate: parseCertificates(best.serverCertificate)[0]?.raw,
            parent: keyProvider(this.identity),
          }
        : {};
    const channel = new Channel(this.url, security);
    try {
      await channel.open(TIMEOUT_MS);
      await channel.send(new ua.RegisterServerRequest({ server }), TIMEOUT_MS);
    } finally {
      await channel.close();
    }
  }
}
