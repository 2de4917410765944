import { createConnection, isIP, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { ConnectionOptions, NatsConnection as Client, ServerInfo, TlsOptions } from 'nats';
import { NatsConnectionImpl } from 'nats/lib/nats-base-client/nats';
import { setTransportFactory } from 'nats/lib/nats-base-client/transport';
import { nodeResolveHost, NodeTransport } from 'nats/lib/src/node_transport';
import { tolerateOddSubjects } from './odd-subjects';

export interface TransportOptions extends ConnectionOptions {
  /** Used whenever TLS starts, also where only the server asks for it. */
  handshake: TlsOptions & { host: string };
  onSocket(socket: Socket): void;
  onGreeting(info: ServerInfo): void;
}

/**
 * Mends faults of the library's transport. It leaves the socket open when a server accepts and never greets, so the
 * dialler needs that socket. And it checks the certificate of a server dialled by IP address against "localhost".
 */
class Transport extends NodeTransport {
  private hasSent = false;

  override dial({ hostname, port }: { hostname: string; port: number }): Promise<Socket> {
    return new Promise((resolve, reject) => {
      const socket = createConnection({ host: hostname, port, noDelay: true }, () => resolve(socket));
      socket.on('error', reject).on('close', () => reject(new Error('the connection was closed')));
      this.ownOptions.onSocket?.(socket);
    });
  }

  override async peekInfo(): Promise<ServerInfo> {
    const info = await super.peekInfo();
    this.ownOptions.onGreeting?.(info);
    return info;
  }

  /** The login and the first ping go as one write. A server that hangs up between them resets the link, and its reason is lost. */
  override send(frame: Uint8Array): void {
    if (!this.hasSent && !this.isClosed) {
      const { socket } = this;
      socket.cork();
      queueMicrotask(() => socket.uncork());
    }
    this.hasSent = true;
    super.send(frame);
  }

  override startTLS(): Promise<TLSSocket> {
    const { handshake } = this.ownOptions;
    if (handshake)
      this.options.tls = Object.assign({ servername: isIP(handshake.host) ? '' : handshake.host }, handshake);
    return super.startTLS();
  }

  /** The factory is shared with any other user of the library, whose options lack ours. */
  private get ownOptions(): Partial<TransportOptions> {
    return this.options;
  }
}

export async function connectClient(options: TransportOptions): Promise<Client> {
  setTransportFactory({ factory: () => new Transport(), dnsResolveFn: nodeResolveHost });
  const client = await NatsConnectionImpl.connect(options);
  tolerateOddSubjects((client as NatsConnectionImpl).protocol.parser);
  return client;
}
