import { DurableConsumer } from '../../../lib/nats/consume/consumer';
import { CoreSubscription } from '../../../lib/nats/consume/core-subscription';
import type { TriggerEvents } from '../../../lib/nats/consume/delivery';
import { defineNode } from '../../../lib/runtime/define-node';
import { natsConnection } from '../nats-connection/node';
import { natsTriggerConfig } from './config';

export const natsTrigger = defineNode(natsTriggerConfig, ({ config, id, name, use, log, status, send }) => {
  const nats = use(natsConnection, config.connection);
  let total = 0;

  const events: TriggerEvents = {
    node: { id, name, type: natsTriggerConfig.type },
    log,
    onMessage(message) {
      status.show('ok', 'received', { total: ++total });
      send(message);
    },
    onFault(error) {
      status.fault(error);
      log.error(error);
    },
    onListening() {
      status.clearFault();
      status.show('ok', total === 0 ? 'listening' : 'received', { total });
    },
    onDropped: (reason, count) => status.countDropped(reason, count),
  };
  status.show('busy', 'subscribing');
  const trigger = config.jetstream
    ? new DurableConsumer(nats, config, events)
    : new CoreSubscription(nats, config, events);
  return { close: () => trigger.close() };
});
