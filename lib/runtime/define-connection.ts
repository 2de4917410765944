import type { Connection } from '../core/connection';
import { PlantbusError, quote, toPlantbusError, transientError } from '../core/errors';
import type { Fields, Values } from '../settings/field';
import type { NodeConfig } from '../settings/node-config';
import type { BaseContext, ConnectionType } from './context';
import { type Host, NODE_NOT_STARTED, type RedNode } from './red';
import { readSettings } from './settings';
import { SharedConnection } from './shared-connection';

/** The config node has logged its own bad setting, so its users show this without logging it again. */
export class UnusableConnection extends PlantbusError {}

export interface ConnectionOptions {
  /** Open at deploy, with or without users, as a listener must. */
  eager?: boolean;
}

/** Defines a config node. `open` runs for the first user, and again for the first after the last has left. */
export function defineConnection<F extends Fields, C extends Connection>(
  config: NodeConfig<F>,
  open: (context: BaseContext<Values<F>>) => C,
  { eager = false }: ConnectionOptions = {},
): ConnectionType<C, Values<F>> {
  const started = new WeakMap<RedNode, SharedConnection<Values<F>, C> | PlantbusError>();

  function share(host: Host, saved: Record<string, unknown>): SharedConnection<Values<F>, C> {
    const { settings, error } = readSettings(host, config, saved);
    if (error) throw error;
    const shared = new SharedConnection(host, settings, open);
    const ownLease = eager ? shared.acquire() : undefined;
    host.node.on('close', (_removed, done) => {
      void shared.close().finally(done);
      ownLease?.release();
    });
    return shared;
  }

  function find({ RED }: Host, id: string): SharedConnection<Values<F>, C> {
    const node = RED.nodes.getNode(id);
    const shared = node ? started.get(node) : undefined;
    if (shared instanceof PlantbusError) throw shared;
    if (shared) return shared;
    throw transientError(
      'CONNECTION_MISSING',
      `The ${config.type} node ${quote(id)} is missing or disabled. Open this node, choose one, and deploy again.`,
    );
  }

  return {
    config,
    start(host, saved) {
      try {
        started.set(host.node, share(host, saved));
      } catch (thrown) {
        const error = toPlantbusError(thrown);
        started.set(host.node, new UnusableConnection(error.code, error.message, { transient: true }));
        host.node.error(error.toString());
        host.RED.events.emit(NODE_NOT_STARTED);
      }
    },
    acquire: (user, id) => find(user, id).acquire(),
    settingsOf: (user, id) => find(user, id).settings,
  };
}
