import { once } from 'node:events';
import { createServer } from 'node:net';
import * as ua from 'node-opcua';
import { transientError } from '../../../core/errors';
import { pause } from '../../../core/time';
import { version } from '../../../core/version';
import { backoffDelay } from '../../../delivery/backoff';
import { toFault } from '../../faults';
import { applicationUriOf } from '../../pki/certificates';
import type { Identity } from '../../pki/identity';
import type { ServerOptions } from '../../server/options';
import { restrictByRole, userManager } from './access';
import { Builder } from './builder';
import { bindNodesetMethods, redirectTypeMethods } from './calls';
import { ClientCertificates, serverIdentity, serverKeys, storeOf } from './certificates';
import { buildDemo } from './demo/plant';
import { Registration } from './discovery';
import { advertisedHost, Endpoints } from './endpoints';
import { tell } from './flow-link';
import './listen-at-once';
import { loadNodesets } from './nodesets';
import { Space } from './space';
import { forwardWrites } from './writes';

const RETRY_LISTENING = { initialDelayMs: 100, maxDelayMs: 5000, multiplier: 2, jitter: 0 };
/** The server that this one replaces may hold the port a little longer. */
const QUIET_ATTEMPTS = 4;
/** Clients open a second channel for discovery, and a new one while the old one is still timing out. */
const SPARE_CHANNELS = 20;

export class Server {
  readonly endpoints: Endpoints;
  readonly registration: Registration;
  isListening = false;
  private readonly activated = new Set<ua.ServerSession>();

  private constructor(
    readonly options: ServerOptions,
    readonly identity: Identity,
    readonly opcua: ua.OPCUAServer,
    readonly builder: Builder,
  ) {
    this.endpoints = new Endpoints(opcua, options);
    this.registration = new Registration(options.discoveryUrl, identity, () => this.endpoints.application());
  }

  static async create(options: ServerOptions): Promise<Server> {
    const identity = await serverIdentity(options);
    const opcua = new ua.OPCUAServer(libraryOptions(options, identity));
    await opcua.initialize();
    const addressSpace = opcua.engine.addressSpace as ua.AddressSpace;
    // Before the nodesets, so that its index is 2 whichever of them are loaded: SCADA projects store indexes.
    const defaultUri = options.model === 'demo' ? 'urn:plantbus:demo' : 'urn:plantbus:server';
    const space = new Space(addressSpace, addressSpace.registerNamespace(options.namespaceUri || defaultUri));
    await loadNodesets(addressSpace, options);
    // Otherwise the first writes of clients would each start this.
    await ua.ensureDatatypeExtracted(addressSpace);
    addressSpace.installAlarmsAndConditionsService();
    bindNodesetMethods(space, options.methodTimeoutMs);

    const builder = new Builder(space, options);
    if (options.model === 'demo') buildDemo(builder, opcua);
    else builder.build(options.model);
    restrictByRole(opcua, options);
    redirectTypeMethods(opcua.engine, space);
    forwardWrites(opcua.engine, space);
    return new Server(options, identity, opcua, builder);
  }

  async listen(): Promise<void> {
    await waitForPort(this.options);
    await this.opcua.start();
    this.isListening = true;
    const report = (): void =>
      tell({ kind: 'listening', endpoint: this.endpoints.url(), sessions: this.activated.size });
    this.opcua.on('session_activated', (session) => this.activated.add(session) && report());
    this.opcua.on('session_closed', (session) => this.activated.delete(session) && report());
    report();
    this.registration.start();
  }

  sessions(): ua.ServerSession[] {
    return [...this.activated];
  }

  /** Clients that watch the server's state see it go to Shutdown, and have the timeout to finish. */
  async stop(): Promise<void> {
    const noticeMs = this.activated.size > 0 ? this.options.shutdownTimeoutMs : 0;
    await Promise.all([this.registration.stop(), this.opcua.shutdown(noticeMs)]);
  }
}

function libraryOptions(options: ServerOptions, identity: Identity): ua.OPCUAServerOptions {
  const { maxSessions, maxSubscriptionsPerSession, maxMonitoredItems, productUri } = options;
  const { maxNodesPerRead, maxNodesPerWrite, maxNodesPerBrowse } = options;
  return {
    host: options.host,
    hostname: advertisedHost(options),
    port: options.port,
    serverInfo: {
      applicationUri: applicationUriOf(identity.certificate),
      applicationName: options.applicationName,
      productUri,
    },
    buildInfo: { productName: 'Plantbus', manufacturerName: 'Plantbus', productUri, softwareVersion: version },
    securityModes: [...new Set(options.securityModes)].map((name) => ua.MessageSecurityMode[name]),
    securityPolicies: [...new Set(options.securityPolicies)].map((name) => ua.SecurityPolicy[name]),
    certificateKeyPairProvider: serverKeys(identity),
    // Without these two, node-opcua keeps folders of its own in the home directory.
    serverCertificateManager: new ClientCertificates(
      storeOf(options),
      options,
    ) as unknown as ua.OPCUACertificateManager,
    userCertificateManager: new ua.InMemoryCertificateStore() as unknown as ua.OPCUACertificateManager,
    userManager: userManager(options.accounts),
    // Audit events would show every client who logs in.
    isAuditing: false,
    maxConnectionsPerEndpoint: maxSessions + SPARE_CHANNELS,
    serverCapabilities: {
      maxSessions,
      maxSubscriptionsPerSession,
      maxSubscriptions: maxSessions * maxSubscriptionsPerSession,
      maxMonitoredItems,
      maxMonitoredItemsPerSubscription: maxMonitoredItems,
      minSupportedSampleRate: 0,
      operationLimits: { maxNodesPerRead, maxNodesPerWrite, maxNodesPerBrowse },
    },
  };
}

/** node-opcua disposes of a server that cannot listen, and with it the address space. So the port is tried first. */
async function waitForPort({ host, port }: ServerOptions): Promise<void> {
  for (let failures = 1; ; failures++) {
    const probe = createServer((socket) => socket.destroy()).listen(port, host);
    try {
      await once(probe, 'listening');
      await once(probe.close(), 'close');
      return;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      const isTaken = code === 'EADDRINUSE';
      const remedy = isTaken
        ? 'Stop the program that has the port, or choose another'
        : 'Choose an address of this machine, and a port above 1023';
      const message = `Cannot listen on ${host} port ${port} (${code}). ${remedy}. It keeps trying.`;
      const fault = toFault(transientError('OPCUA_SERVER_CANNOT_LISTEN', message));
      if (!isTaken || failures > QUIET_ATTEMPTS) tell({ kind: 'cannotListen', fault });
      await pause(backoffDelay(RETRY_LISTENING, failures));
    }
  }
}
