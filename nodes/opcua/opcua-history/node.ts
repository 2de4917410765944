import { MORE_DATA } from '../../../lib/opcua/history/history-run';
import { HistoryService } from '../../../lib/opcua/history/service';
import { defineNode } from '../../../lib/runtime/define-node';
import { PacedSender } from '../../../lib/runtime/part-sender';
import { opcuaConnection } from '../opcua-connection/node';
import { opcuaHistoryConfig } from './config';

export const opcuaHistory = defineNode(opcuaHistoryConfig, (context) => {
  const { config, use, status, host, closing } = context;
  const settings = { ...config, overlapMs: Math.ceil(config.overlapMs) };
  const history = new HistoryService(use(opcuaConnection, config.connection), settings, {
    ...context,
    senderFor: (input) => new PacedSender(host, input, closing),
    onProgress: (total) => status.show('busy', 'reading', { total }),
  });

  return {
    async onInput(msg) {
      status.show('busy', 'reading', { total: 0 });
      const output = await history.read(msg).catch((error: unknown) => {
        status.show('idle', 'stopped');
        throw error;
      });
      const { statusCode, count: total } = output;
      if (statusCode === 'Good') status.show('ok', 'read', { total });
      else status.show('warning', statusCode === MORE_DATA ? 'more' : 'partial', { total });
      return output;
    },
    close: () => history.close(),
  };
});
