import { withRetry } from '../../../lib/delivery/retry';
import { browseMessage, translateMessage } from '../../../lib/opcua/browse-message';
import type { OpcuaClient } from '../../../lib/opcua/client';
import { runTask } from '../../../lib/opcua/exchange';
import { settingsIn } from '../../../lib/opcua/message-settings';
import { defineNode } from '../../../lib/runtime/define-node';
import type { Message } from '../../../lib/runtime/red';
import { opcuaConnection } from '../opcua-connection/node';
import { ACTIONS, browseFields, opcuaBrowseConfig } from './config';

export const opcuaBrowse = defineNode(opcuaBrowseConfig, ({ config, use, settingsOf, status, closing: signal }) => {
  const connection = settingsOf(opcuaConnection, config.connection);
  // Listing endpoints must work where no session can be had.
  let client: OpcuaClient | undefined;
  const connect = (): OpcuaClient => (client ??= use(opcuaConnection, config.connection));
  if (config.action !== 'endpoints') connect();

  async function act(msg: Message): Promise<{ found: number; changes: Message }> {
    // Any other action is meant for a later node.
    const action = ACTIONS.find((each) => each === msg.action) ?? config.action;
    if (action === 'endpoints') {
      const timeoutMs = config.timeoutMs ?? connection.timeoutMs;
      const payload = await runTask('endpoints', { endpoint: connection.endpoint, timeoutMs }, { timeoutMs, signal });
      return { found: payload.length, changes: { payload } };
    }
    const options = {
      timeoutMs: config.timeoutMs ?? connection.browseTimeoutMs,
      signal,
      onProgress: (found: unknown) => status.show('busy', 'browsing', { found: Number(found) }),
    };
    if (action === 'translate') return translateMessage(connect(), msg, config, options);
    return browseMessage(connect(), msg, { ...config, ...settingsIn(msg, browseFields) }, options);
  }

  return {
    async onInput(msg) {
      const { found, changes } = await withRetry(config.retry, signal, () => act(msg));
      status.show('ok', 'found', { found });
      return changes;
    },
  };
});
