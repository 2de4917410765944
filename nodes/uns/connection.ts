import { NatsConnection } from '../../lib/nats/connection';
import { ANY_PORT } from '../../lib/nats/embedded/server';
import type { BaseContext } from '../../lib/runtime/context';
import { withImplicitConnection } from '../../lib/runtime/implicit-connection';
import { Namespace } from '../../lib/uns/namespace';
import { natsConnectionConfig } from '../nats/nats-connection/config';
import { natsConnection } from '../nats/nats-connection/node';

export const BUILT_IN_ID = 'uns-built-in';

/** The chosen `nats-connection`, else the built-in server. That takes any free port, since 4222 may be the user's own. */
export const unsConnection = withImplicitConnection(natsConnection, {
  config: natsConnectionConfig,
  id: BUILT_IN_ID,
  name: 'built-in UNS server',
  open: (context) =>
    new NatsConnection({ ...context, config: { ...context.config, mode: 'embedded', embeddedPort: ANY_PORT } }),
});

export function useNamespace({ config, use }: BaseContext<{ connection: string; namespace: string }>): Namespace {
  return Namespace.of(use(unsConnection, config.connection), config.namespace);
}
