import { PlantbusError } from '../../../lib/core/errors';
import { defineNode } from '../../../lib/runtime/define-node';
import { ownPortTable } from '../../../lib/runtime/own-port';
import { afterNextDeploy } from '../../../lib/runtime/shared-connection';
import { areReceiptsStranded, watchStops } from '../../../lib/runtime/stops';
import { Endpoint } from '../../../lib/webhook/endpoint';
import { webhookGateway } from '../webhook-gateway/node';
import { webhookInConfig } from './config';

/** What fits into the time that Node-RED gives a node to close. */
const LONGEST_CLOSE_MS = 10_000;

export const webhookIn = defineNode(webhookInConfig, ({ config, host, log, send, status, use }) => {
  const totals = { accepted: 0, refused: 0 };
  const endpoint = new Endpoint(config, {
    log,
    send: (msg, isUnrouted) => send(isUnrouted ? [null, msg] : msg),
    onAccepted() {
      totals.accepted++;
      status.show('ok', totals.refused === 0 ? 'accepted' : 'mixed', totals);
    },
    onRefused(refusal) {
      totals.refused++;
      status.show('warning', 'refused', { ...totals, code: refusal.status });
      log.warn(refusal);
    },
  });

  const gateway = config.gateway === '' ? undefined : use(webhookGateway, config.gateway);
  const table = gateway ? gateway.tableFor(endpoint.path) : ownPortTable(host.RED, endpoint.path);
  table.add(endpoint);

  if (endpoint.intake.isSigned) {
    status.show('ok', 'listening');
  } else {
    status.show('warning', 'listening');
    status.note('unsigned');
    const message = `Anyone who reaches ${endpoint.path} can send events. Set a secret, and turn allowUnsigned off.`;
    log.warn(new PlantbusError('WEBHOOK_UNSIGNED', message));
  }

  const stop = watchStops(host);
  return {
    close() {
      // Senders take a 404 as final, so the path answers 503 until it is clear that no successor comes.
      afterNextDeploy(host, () => table.remove(endpoint));
      void areReceiptsStranded(stop).then((areStranded) => areStranded && endpoint.refuseRunning());
      return endpoint.close(Math.min(gateway?.settings.shutdownTimeoutMs ?? Infinity, LONGEST_CLOSE_MS));
    },
  };
});
