import { createConnection } from 'node:net';
import { ClientTCP_transport } from 'node-opcua';

export const CHUNK_SIZE = 65_535;
const DEFAULT_PORT = 4840;

/** node-opcua's TCP transport, without two of its faults. */
export class Transport extends ClientTCP_transport {
  /** It reads the Acknowledge from the wrong side: the server's receive buffer is what bounds our chunks. */
  override setLimits(limits: Parameters<ClientTCP_transport['setLimits']>[0]): void {
    super.setLimits({ ...limits, receiveBufferSize: Math.max(limits.sendBufferSize, CHUNK_SIZE) });
    limits.sendBufferSize = Math.min(limits.receiveBufferSize || CHUNK_SIZE, CHUNK_SIZE);
  }

  /** It looks an IPv6 address up as a host name, brackets and all. */
  override connect(endpointUrl: string, done: (error?: Error) => void): void {
    const [, host, port = DEFAULT_PORT] = /^opc\.tcp:\/\/\[(.+?)\](?::(\d+))?/.exec(endpointUrl) ?? [];
    if (!host) return super.connect(endpointUrl, done);
    this.endpointUrl = endpointUrl;
    const socket = createConnection({ host, port: Number(port) });
    this._install_socket(socket);
    socket.once('error', done).once('connect', () => {
      socket.off('error', done);
      this._perform_HEL_ACK_transaction((error) => {
        if (!error && !this._socket) return done(new Error('given up'));
        if (!error) this._install_post_connect_error_handler(endpointUrl);
        done(error);
      });
    });
  }
}
