import { type PlantbusError, toPlantbusError } from '../../../lib/core/errors';
import type { NatsConnection } from '../../../lib/nats/connection';
import type { BaseContext } from '../../../lib/runtime/context';
import { defineConnection } from '../../../lib/runtime/define-connection';
import { afterNextDeploy } from '../../../lib/runtime/shared-connection';
import { Gateway } from '../../../lib/webhook/gateway/gateway';
import { natsConnection } from '../../nats/nats-connection/node';
import { webhookGatewayConfig } from './config';

export const webhookGateway = defineConnection(
  webhookGatewayConfig,
  ({ config, host, log, name, use }) => {
    const gateway = new Gateway(config, name || 'Plantbus webhook gateway', log, natsOf(use, config.connection));
    // Any sooner, a path whose node has yet to start would answer 404.
    afterNextDeploy(host, gateway.listener.listen);
    // The port stays open until its webhooks have finished, and must say meanwhile that it is not ready.
    host.node.on('close', (_removed, done) => {
      gateway.isStopping = true;
      done();
    });
    return gateway;
  },
  { eager: true },
);

/** A probe port must stay up to report a connection that cannot be used. */
function natsOf(use: BaseContext<unknown>['use'], id: string): NatsConnection | PlantbusError | undefined {
  try {
    return id === '' ? undefined : use(natsConnection, id);
  } catch (thrown) {
    return toPlantbusError(thrown);
  }
}
