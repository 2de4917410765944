import type { PlantbusError } from './errors';
import type { Watchable } from './watched';

/** A connection stays `disconnected` while it tries again, so that the cause stays in view. */
export type ConnectionState =
  { kind: 'connecting' } | { kind: 'connected' } | { kind: 'disconnected'; error: PlantbusError } | { kind: 'closed' };

/** What a config node shares among its users. It starts to connect when it is made, and never gives up by itself. */
export interface Connection {
  readonly state: Watchable<ConnectionState>;
  /** Running totals since it opened, from which the sidebar works out rates. */
  readonly traffic?: Readonly<Record<string, number>>;
  close(): Promise<void>;
}

export interface OpenConnection {
  id: string;
  type: string;
  name: string;
  connection: Connection;
}

/** Every connection that is open in this process, for health reports. */
export const openConnections = new Set<OpenConnection>();
