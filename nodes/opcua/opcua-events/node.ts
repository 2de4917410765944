import { PlantbusError } from '../../../lib/core/errors';
import { isGiven } from '../../../lib/core/records';
import { looksLikeAddress } from '../../../lib/opcua/address';
import { conditionRequestOf } from '../../../lib/opcua/events/condition-message';
import { type EventHealth, EventMonitor } from '../../../lib/opcua/events/event-monitor';
import { eventFilter } from '../../../lib/opcua/events/fields';
import { addressFor } from '../../../lib/opcua/message-address';
import { settingsIn } from '../../../lib/opcua/message-settings';
import { defineNode } from '../../../lib/runtime/define-node';
import type { Message } from '../../../lib/runtime/red';
import type { Status } from '../../../lib/runtime/status';
import { opcuaConnection } from '../opcua-connection/node';
import { opcuaEventsConfig } from './config';

export const opcuaEvents = defineNode(opcuaEventsConfig, ({ config, use, send, status, log, closing }) => {
  const client = use(opcuaConnection, config.connection);
  const addressIn = (msg: Message): string => addressFor(msg, { ...config, allowOverride: true }, { readsOnly: true });
  let total = 0;
  const monitor = new EventMonitor(client, config, {
    onEvent(payload) {
      status.note('events', { total: ++total });
      send({ topic: payload.sourceName ?? '', payload });
    },
    onWarning: (warning) => log.warn(warning),
    onGap: (reason, count) => status.countDropped(reason, count),
    onHealth: (health) => showHealth(status, health),
  });
  monitor.subscribe(config);
  status.show('busy', 'subscribing');
  const unfollow = client.state.subscribe(() => status.show('busy', 'subscribing'));

  return {
    // The output is for events alone, so an action passes nothing on.
    async onInput(msg) {
      const { action } = msg;
      if (action === 'subscribe') {
        monitor.subscribe({ ...config, ...settingsIn(msg, eventFilter), nodeId: addressIn(msg) });
      } else if (action === 'unsubscribe') {
        const namesOne = isGiven(msg.nodeId) || [msg.topic, msg.payload].some(looksLikeAddress);
        monitor.unsubscribe(namesOne ? addressIn(msg) : undefined);
      } else if (action === 'refresh') {
        monitor.refresh();
      } else if (action === 'acknowledge' || action === 'confirm' || action === 'comment') {
        const options = { timeoutMs: config.timeoutMs, signal: closing };
        const request = await conditionRequestOf(action, msg, (address) => monitor.latestEventId(address, options));
        msg.statusCode = await client.request('answerCondition', request, { ...options, effect: 'changes' });
      } else {
        const message =
          'msg.action is not known. Set it to subscribe, unsubscribe, refresh, acknowledge, confirm or comment.';
        throw new PlantbusError('OPCUA_MESSAGE_INVALID', message);
      }
      return undefined;
    },
    close() {
      unfollow();
      return monitor.close();
    },
  };
});

function showHealth(status: Status, { subscribed, total, problem }: EventHealth): void {
  if (total === 0) status.show('idle', 'unsubscribed');
  else if (subscribed === total) status.show('ok', 'subscribed');
  else if (subscribed > 0) status.show('warning', 'some', { subscribed, total });
  else if (problem) status.show('error', 'failed', { cause: problem.split('. ', 1)[0] ?? '' });
}
