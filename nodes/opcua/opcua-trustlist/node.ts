import { PlantbusError } from '../../../lib/core/errors';
import { withRetry } from '../../../lib/delivery/retry';
import { inTurn } from '../../../lib/opcua/files/in-turn';
import { settingsIn } from '../../../lib/opcua/message-settings';
import { ACTIONS, EFFECTS, trustListRequest } from '../../../lib/opcua/trust-lists';
import { defineNode } from '../../../lib/runtime/define-node';
import { opcuaConnection } from '../opcua-connection/node';
import { choices, opcuaTrustlistConfig } from './config';

export const opcuaTrustlist = defineNode(opcuaTrustlistConfig, ({ config, use, status, closing }) => {
  const client = use(opcuaConnection, config.connection);
  const { timeoutMs, retry, allowOverride } = config;

  return {
    async onInput(msg) {
      const asked = ACTIONS.find((action) => action === msg.action) ?? config.action;
      if (!allowOverride && asked !== config.action) throw notAllowed(asked, config.action);
      const request = trustListRequest(msg, { ...config, ...(allowOverride && settingsIn(msg, choices)) });
      const options = { timeoutMs, effect: EFFECTS[request.action], signal: closing };
      // One queue for all of a server's lists, since they share one transaction.
      const outcome = await inTurn(client, 'trust lists', timeoutMs, () =>
        withRetry(retry, closing, () => client.request('trustList', request, options)),
      );
      if ('applyChangesRequired' in outcome && outcome.applyChangesRequired) status.show('warning', 'applyRequired');
      else status.show('ok', request.action);
      return outcome;
    },
  };
});

function notAllowed(asked: string, own: string): PlantbusError {
  const message = `msg.action is ${asked}, but this node is set to ${own}. Remove it, or let messages choose the action.`;
  return new PlantbusError('OPCUA_MESSAGE_INVALID', message);
}
