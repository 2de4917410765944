import { failureOutcome, receiptOf } from '../../../lib/delivery/receipt';
import { retryInOrder } from '../../../lib/opcua/retry-in-order';
import { summarizeWrite, writeItemsOf, type WriteSummary } from '../../../lib/opcua/write-message';
import { defineNode } from '../../../lib/runtime/define-node';
import { opcuaConnection } from '../opcua-connection/node';
import { opcuaWriteConfig } from './config';

export const opcuaWrite = defineNode(opcuaWriteConfig, ({ config, use, status, log, closing, id, name }) => {
  const client = use(opcuaConnection, config.connection);
  const { allow, readBack, timeoutMs, retry } = config;
  const effect = config.idempotent ? 'idempotent' : 'changes';
  const run = retryInOrder(retry, timeoutMs ?? client.options.timeoutMs, closing);
  let total = 0;

  return {
    async onInput(msg) {
      const request = { items: writeItemsOf(msg, config), allow, readBack, effect } as const;
      const attempt = async (): Promise<WriteSummary> => {
        const summary = summarizeWrite(await client.request('write', request, { timeoutMs, effect, signal: closing }));
        Object.assign(msg, summary.outcome);
        if (summary.error && summary.written === 0) throw summary.error;
        return summary;
      };
      const { written, error } = await run(attempt);
      total += written;
      if (!error) {
        status.show('ok', 'written', { total });
        return {};
      }
      if (config.onError === 'continue') throw error;
      receiptOf(msg)?.settle(failureOutcome(error, { id, name, type: opcuaWriteConfig.type }));
      status.show('warning', 'partial', { written, total: request.items.length });
      log.warn(error);
      return {};
    },
  };
});
