import { defineConnection } from '../../../lib/runtime/define-connection';
import { afterNextDeploy } from '../../../lib/runtime/shared-connection';
import { Gateway } from '../../../lib/webhook/gateway/gateway';
import { webhookGatewayConfig } from './config';

export const webhookGateway = defineConnection(
  webhookGatewayConfig,
  ({ config, host, log, name }) => {
    const gateway = new Gateway(config, name || 'Plantbus webhook gateway', log, undefined);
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
