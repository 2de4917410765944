import type { Connection } from '../core/connection';
import { messageOf } from '../core/errors';
import type { Fields, Values } from '../settings/field';
import type { NodeConfig } from '../settings/node-config';
import type { BaseContext, ConnectionType } from './context';
import type { Red, RedNode } from './red';
import { readSettings } from './settings';
import { SharedConnection } from './shared-connection';

export interface ImplicitConnection<F extends Fields, C extends Connection> {
  config: NodeConfig<F>;
  /** Stands for the id of a config node, and so may name folders. */
  id: string;
  name: string;
  /** Gets the defaults of `config`. */
  open: (context: BaseContext<Values<F>>) => C;
}

/**
 * The same type, but nodes that name no config node share one connection that belongs to none of them. It opens with its
 * first user, lasts through every kind of deploy, and closes after its last user.
 */
export function withImplicitConnection<F extends Fields, C extends Connection>(
  type: ConnectionType<C, Values<F>>,
  { config, id, name, open }: ImplicitConnection<F, C>,
): ConnectionType<C, Values<F>> {
  const byUserDir = new Map<string | undefined, SharedConnection<Values<F>, C>>();

  function implicit(RED: Red): SharedConnection<Values<F>, C> {
    let shared = byUserDir.get(RED.settings.userDir);
    if (!shared) {
      const host = { RED, node: standInNode(RED, { id, type: config.type, name }) };
      shared = new SharedConnection(host, readSettings(host, config, {}).settings, open);
      byUserDir.set(RED.settings.userDir, shared);
    }
    return shared;
  }

  return {
    ...type,
    acquire: (user, chosen) => (chosen === '' ? implicit(user.RED).acquire() : type.acquire(user, chosen)),
    settingsOf: (user, chosen) => (chosen === '' ? implicit(user.RED).settings : type.settingsOf(user, chosen)),
  };
}

/** It is in no flow, so it has a log and nothing else. */
export function standInNode({ log }: Red, identity: { id: string; type: string; name: string }): RedNode {
  const prefix = `[${identity.type}:${identity.name}] `;
  const nothing = (): undefined => undefined;
  return {
    ...identity,
    on: nothing,
    send: nothing,
    status: nothing,
    context: () => ({ flow: { get: nothing }, global: { get: nothing } }),
    log: (text) => log.info(prefix + text),
    warn: (text) => log.warn(prefix + text),
    error: (error) => log.error(prefix + messageOf(error)),
  };
}
