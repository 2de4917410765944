import { withRetry } from '../../../lib/delivery/retry';
import { compileMessage } from '../../../lib/nats/publish/compose';
import { describeReply } from '../../../lib/nats/request';
import { defineNode } from '../../../lib/runtime/define-node';
import { parametersOf } from '../../../lib/runtime/parameters';
import { natsConnection } from '../nats-connection/node';
import { natsRequestConfig } from './config';

export const natsRequest = defineNode(natsRequestConfig, ({ config, use, host, status, closing }) => {
  const compose = compileMessage(config, parametersOf(host, config.parameters));
  const nats = use(natsConnection, config.connection);
  let total = 0;

  return {
    async onInput(msg) {
      const request = compose(msg.payload, msg);
      const reply = await withRetry(config.retry, closing, () => nats.request(request, config.timeoutMs));
      status.show('ok', 'answered', { total: ++total });
      return describeReply(request.subject, reply, config.format);
    },
  };
});
