import { join } from 'node:path';
import type { Connection } from '../core/connection';
import type { Log } from '../core/log';
import type { Lease } from '../core/shared-resource';
import type { NodeType } from './node-set';
import type { Host, Red } from './red';

/** A config node type that hands out a shared connection. */
export interface ConnectionType<C extends Connection, Settings = unknown> extends NodeType {
  acquire(user: Host, id: string): Lease<C>;
  settingsOf(user: Host, id: string): Settings;
}

/** What every node's set-up function receives. */
export interface BaseContext<Settings> {
  config: Settings;
  id: string;
  /** The user's name for the node. May be empty. */
  name: string;
  log: Log;
  /** `<userDir>/plantbus`, where everything that must last is kept. Its user creates it. */
  dataDir: string;
  /** Shares the connection of the config node with this id, until this node closes. */
  use: <C extends Connection>(type: ConnectionType<C>, id: string) => C;
  /** The settings of the config node with this id, without opening its connection. */
  settingsOf: <Other>(type: ConnectionType<Connection, Other>, id: string) => Other;
  /** For the modules of `lib/runtime/`. */
  host: Host;
}

export function dataDirOf(RED: Red): string {
  return join(RED.settings.userDir ?? process.cwd(), 'plantbus');
}

/** Builds a context, and keeps the leases that are taken through it. */
export function createContext<Settings>(
  host: Host,
  config: Settings,
  log: Log,
  onUse?: (connection: Connection) => void,
): { context: BaseContext<Settings>; releaseAll: () => void } {
  const leases: Lease<Connection>[] = [];
  const context: BaseContext<Settings> = {
    config,
    id: host.node.id,
    name: host.node.name ?? '',
    log,
    dataDir: dataDirOf(host.RED),
    use: (type, id) => {
      const lease = type.acquire(host, id);
      leases.push(lease);
      onUse?.(lease.value);
      return lease.value;
    },
    settingsOf: (type, id) => type.settingsOf(host, id),
    host,
  };
  return { context, releaseAll: () => leases.splice(0).forEach((lease) => lease.release()) };
}
