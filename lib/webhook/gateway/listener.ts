import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { ConnectionState } from '../../core/connection';
import { PlantbusError, toPlantbusError, transientError } from '../../core/errors';
import type { Log } from '../../core/log';
import { type Unsubscribe, Watched } from '../../core/watched';
import { type Backoff, backoffDelay } from '../../delivery/backoff';
import { defineCounter } from '../../metrics/registry';
import { type CertificateFiles, expiryWarning, onPossibleRenewal, readCertificate } from './certificate';

export const MAX_CONNECTIONS = 4096;
/** Longer than the 60 s of common load balancers, which answer 502 if we close a connection that they are reusing. */
export const IDLE_MS = 75_000;
const LAST_ANSWERS_MS = 500;
const EXPIRY_CHECK_MS = 6 * 3_600_000;
const RETRY: Backoff = { initialDelayMs: 250, maxDelayMs: 5000, multiplier: 2, jitter: 0.1 };

const refused = defineCounter('gateway_connections_refused_total', 'Connections refused at the limit of a gateway.');

export interface ListenerSettings extends CertificateFiles {
  host: string;
  port: number;
  tls: boolean;
  headerTimeoutMs: number;
}

/** An HTTP server that keeps trying to get its port and its certificate. */
export class Listener {
  readonly state = new Watched<ConnectionState>({ kind: 'connecting' });
  private server: Server | undefined;
  private failures = 0;
  private retry: NodeJS.Timeout | undefined;
  private expiryCheck: NodeJS.Timeout | undefined;
  private stopWatching: Unsubscribe | undefined;

  constructor(
    private readonly settings: ListenerSettings,
    private readonly log: Log,
    private readonly onRequest: RequestListener,
  ) {}

  readonly listen = (): void => {
    if (this.state.current.kind === 'closed') return;
    try {
      (this.server ??= this.createServer()).listen(this.settings.port, this.settings.host);
    } catch (error) {
      this.tryAgain(toPlantbusError(error));
    }
  };

  async close(): Promise<void> {
    this.state.set({ kind: 'closed' });
    clearTimeout(this.retry);
    clearInterval(this.expiryCheck);
    this.stopWatching?.();
    const { server } = this;
    if (!server) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, LAST_ANSWERS_MS);
      server.close(() => resolve(clearTimeout(timer)));
    });
    server.closeAllConnections();
  }

  private createServer(): Server {
    const { tls, headerTimeoutMs } = this.settings;
    const options = {
      headersTimeout: headerTimeoutMs,
      connectionsCheckingInterval: Math.ceil(Math.min(headerTimeoutMs / 4, 1000)),
      // Each route keeps the deadline of its own body.
      requestTimeout: 0,
      keepAliveTimeout: IDLE_MS,
    };
    const server = tls ? this.createSecureServer(options) : createServer(options, this.onRequest);
    server.maxConnections = MAX_CONNECTIONS;
    // Ends a connection whose peer has stopped reading its answers.
    server.setTimeout(IDLE_MS);
    server.on('drop', () => this.makeRoom(server));
    server.on('error', (error) =>
      server.listening ? this.log.warn(toPlantbusError(error)) : this.cannotListen(error),
    );
    server.on('listening', () => {
      if (this.state.current.kind === 'closed') return void server.close();
      this.log.info(`Listening on ${tls ? 'https' : 'http'}://${this.address}.`);
      this.state.set({ kind: 'connected' });
    });
    return server;
  }

  private createSecureServer(options: object): Server {
    const { settings } = this;
    let pair = readCertificate(settings);
    const checkExpiry = (): void => {
      const warning = expiryWarning(pair.cert);
      if (warning) this.log.warn(warning);
    };
    const secure = { ...options, ...pair, handshakeTimeout: settings.headerTimeoutMs };
    const server = createSecureServer(secure, this.onRequest);
    checkExpiry();
    this.expiryCheck = setInterval(checkExpiry, EXPIRY_CHECK_MS);
    this.stopWatching = onPossibleRenewal(settings, () => {
      try {
        const renewed = readCertificate(settings);
        if (renewed.cert.equals(pair.cert) && renewed.key.equals(pair.key)) return;
        pair = renewed;
        server.setSecureContext(pair);
        this.log.info('Loaded the renewed certificate.');
        checkExpiry();
      } catch (error) {
        this.log.warn(toPlantbusError(error));
      }
    });
    return server;
  }

  private get address(): string {
    const { host, port } = this.settings;
    return `${host.includes(':') ? `[${host}]` : host}:${port}`;
  }

  private makeRoom(server: Server): void {
    refused.add(1);
    const message = `${MAX_CONNECTIONS} connections are open, so idle ones were closed. If it repeats, limit connections per client in a proxy.`;
    this.log.warn(new PlantbusError('GATEWAY_FULL', message));
    server.closeIdleConnections();
  }

  private cannotListen({ code }: NodeJS.ErrnoException): void {
    const remedy =
      code === 'EADDRINUSE'
        ? 'Stop the program that has the port, or choose another.'
        : 'Choose an address of this machine, and a port above 1023.';
    const message = `Cannot listen on ${this.address} (${code}). ${remedy}`;
    this.tryAgain(transientError('GATEWAY_CANNOT_LISTEN', message));
  }

  private tryAgain(error: PlantbusError): void {
    if (this.state.current.kind === 'closed') return;
    this.state.set({ kind: 'disconnected', error });
    this.retry = setTimeout(this.listen, backoffDelay(RETRY, ++this.failures));
  }
}
