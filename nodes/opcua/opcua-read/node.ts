import { withRetry } from '../../../lib/delivery/retry';
import { planRead } from '../../../lib/opcua/read-message';
import { isBad } from '../../../lib/opcua/status';
import { defineNode } from '../../../lib/runtime/define-node';
import { opcuaConnection } from '../opcua-connection/node';
import { opcuaReadConfig } from './config';

export const opcuaRead = defineNode(opcuaReadConfig, ({ config, use, status, closing }) => {
  const client = use(opcuaConnection, config.connection);
  const { maxAgeMs, registerNodes, timeoutMs } = config;
  const subtrees = config.output === 'value' ? 'Value' : 'DataValue';

  return {
    async onInput(msg) {
      const plan = planRead(msg, config);
      const request = { items: plan.items, maxAgeMs, registerNodes, subtrees } as const;
      const results = await withRetry(config.retry, closing, () =>
        client.request('read', request, { timeoutMs, signal: closing }),
      );
      const good = results.filter(({ statusCode }) => !isBad(statusCode)).length;
      status.show(good < results.length ? 'warning' : 'ok', 'read', { good, total: results.length });
      return plan.shape(results);
    },
  };
});
