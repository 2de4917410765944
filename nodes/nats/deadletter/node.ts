import { withRetry } from '../../../lib/delivery/retry';
import { letterFromFlow, manage } from '../../../lib/nats/letters/from-flow';
import { defineNode } from '../../../lib/runtime/define-node';
import { natsConnection } from '../nats-connection/node';
import { deadletterConfig } from './config';

export const deadletter = defineNode(deadletterConfig, ({ config, id, name, use, status, closing }) => {
  const { action, retry, timeoutMs } = config;
  const nats = use(natsConnection, config.connection);
  nats.requireJetStream();
  let total = 0;

  return {
    async onInput(msg) {
      if (action !== 'store')
        return { payload: await withRetry(retry, closing, () => manage(nats.deadLetters, action, msg)) };

      const due = letterFromFlow(msg, { id, name, type: deadletterConfig.type });
      if (!due) return undefined;
      const options = { mayQueue: due.mayQueue, timeoutMs };
      const result = await withRetry(retry, closing, () => nats.deadLetters.store(due.letter, options));
      status.show('warning', 'stored', { total: ++total });
      return { deadLetter: { id: result.sequence, subject: result.subject, queued: result.queued === true } };
    },
  };
});
