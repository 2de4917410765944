import { PlantbusError } from '../../../lib/core/errors';
import { Backfill } from '../../../lib/opcua/backfill/backfill';
import type { Health } from '../../../lib/opcua/monitor/events';
import { itemsInFile, itemsInMessage } from '../../../lib/opcua/monitor/item-sources';
import { createOutput } from '../../../lib/opcua/monitor/outputs';
import { TagMonitor } from '../../../lib/opcua/monitor/tag-monitor';
import { userPath } from '../../../lib/opcua/pki/identity';
import { defineNode } from '../../../lib/runtime/define-node';
import type { Status } from '../../../lib/runtime/status';
import { opcuaConnection } from '../opcua-connection/node';
import { opcuaMonitorConfig } from './config';

export const opcuaMonitor = defineNode(opcuaMonitorConfig, (context) => {
  const { config, use, send, status, log, dataDir } = context;
  const fromFile = config.itemsFile === '' ? [] : itemsInFile(userPath(dataDir, config.itemsFile), log);
  const client = use(opcuaConnection, config.connection);
  const output = createOutput(config, send);
  const backfill = config.backfill
    ? new Backfill(
        client,
        { ...config, outputDelayMs: config.output === 'batch' ? config.batchDelayMs : 0 },
        {
          ...context,
          send: (samples) => output.add(samples),
          onGap: (reason, count) => status.countDropped(reason, count),
          onProgress: (tags) => status.note(tags > 0 ? 'backfilling' : undefined, { tags }),
        },
      )
    : undefined;
  const samplingIntervalMs = config.samplingIntervalMs ?? config.publishingIntervalMs;
  const monitor = new TagMonitor(
    client,
    { ...config, samplingIntervalMs, items: [...config.items, ...fromFile] },
    {
      onSamples: (samples, statuses) => (backfill ? backfill.add(samples, statuses) : output.add(samples)),
      onRemoved(names) {
        output.forget?.(names);
        backfill?.forget(names);
      },
      onWarning: (warning) => log.warn(warning),
      onSkip: () => backfill?.noteGap('possible'),
      onGap(reason, count) {
        // Backfill counts only what it cannot fill, and sees an overflow in the sample itself.
        if (!backfill) status.countDropped(reason, count);
        else if (reason === 'subscription_gap') backfill.noteGap('certain');
      },
      onBrowsing: (found) => status.show('busy', 'browsing', { found }),
      onHealth: (health) => showHealth(status, health),
    },
  );
  status.show('busy', 'subscribing');
  const unfollow = client.state.subscribe(() => status.show('busy', 'subscribing'));

  return {
    onInput(msg) {
      if (msg.action === 'subscribe') monitor.subscribe(itemsInMessage(msg));
      else if (msg.action === 'unsubscribe') monitor.unsubscribe(itemsInMessage(msg));
      else
        throw new PlantbusError(
          'OPCUA_MESSAGE_INVALID',
          'msg.action is not known. Set it to subscribe or unsubscribe.',
        );
      return undefined;
    },
    async close() {
      unfollow();
      const closing = monitor.close();
      output.flush();
      await Promise.all([closing, backfill?.close()]);
    },
  };
});

function showHealth(status: Status, { monitored, total, granted, problem }: Health): void {
  const values = {
    monitored,
    total,
    publishing: granted?.publishingIntervalMs ?? 0,
    sampling: granted?.samplingIntervalMs ?? 0,
  };
  if (monitored === 0 && problem) status.show('error', 'failed', { cause: problem.split('. ', 1)[0] ?? '' });
  else if (total === 0) status.show('idle', 'noTags');
  else if (monitored === 0) status.show('error', 'some', values);
  else if (monitored < total) status.show('warning', 'some', values);
  else status.show(problem ? 'warning' : 'ok', problem ? 'incomplete' : 'all', values);
}
