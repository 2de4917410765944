import { compileMessage, composeEach } from '../../../lib/nats/publish/compose';
import { createSender } from '../../../lib/nats/publish/sender';
import { defineNode } from '../../../lib/runtime/define-node';
import { showOutbox } from '../../../lib/runtime/outbox-status';
import { parametersOf } from '../../../lib/runtime/parameters';
import { natsConnection } from '../nats-connection/node';
import { natsPublishConfig } from './config';

export const natsPublish = defineNode(natsPublishConfig, ({ config, id, name, use, host, status, closing }) => {
  const compose = compileMessage(config, parametersOf(host, config.parameters));
  const nats = use(natsConnection, config.connection);
  if (config.jetstream) nats.requireJetStream();
  const send = createSender(nats, config, { id, name, type: natsPublishConfig.type }, closing);
  let total = 0;

  return {
    async onInput(msg) {
      const { payload } = msg;
      const messages =
        config.split && Array.isArray(payload) ? composeEach(compose, payload, msg) : [compose(payload, msg)];
      const result = await send(msg, messages);
      total += messages.length;
      status.show('ok', 'confirmed', { total });
      return { nats: config.split ? { ...result, count: messages.length } : result };
    },
    close: showOutbox(status, nats.outbox),
  };
});
