import { withRetry } from '../../../lib/delivery/retry';
import { addressFor } from '../../../lib/opcua/message-address';
import { settingsIn } from '../../../lib/opcua/message-settings';
import { defineNode } from '../../../lib/runtime/define-node';
import { opcuaConnection } from '../opcua-connection/node';
import { exploreFields, opcuaExploreConfig } from './config';

export const opcuaExplore = defineNode(opcuaExploreConfig, ({ config, use, status, closing }) => {
  const client = use(opcuaConnection, config.connection);
  const options = {
    timeoutMs: config.timeoutMs ?? client.options.browseTimeoutMs,
    signal: closing,
    onProgress: (found: unknown) => status.show('busy', 'browsing', { found: Number(found) }),
  };

  return {
    async onInput(msg) {
      const nodeId = addressFor(msg, config, { readsOnly: true, fallback: 'ObjectsFolder' });
      const request = { ...config, ...settingsIn(msg, exploreFields), nodeId };
      const { tree, variables } = await withRetry(config.retry, closing, () =>
        client.request('explore', request, options),
      );
      status.show('ok', 'found', { found: variables });
      return { payload: tree };
    },
  };
});
