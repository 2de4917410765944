import { openConnections } from '../core/connection';
import { defineCounter, defineGauge, defineHistogram } from '../metrics/registry';

export const workerRestarts = defineCounter('opcua_worker_restarts_total', 'Crashes of the OPC UA worker thread.');
export const linkLosses = defineCounter('opcua_link_losses_total', 'Times a connected server was lost.', ['endpoint']);
export const requests = defineCounter('opcua_requests_total', 'Operations by result.', ['operation', 'result']);
export const requestSeconds = defineHistogram(
  'opcua_request_seconds',
  'Time from an operation to its result, waiting included.',
  [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60],
);
export const samplesReceived = defineCounter('opcua_samples_total', 'Samples from monitors.', ['trigger']);
export const tagWrites = defineCounter('opcua_writes_total', 'Values written or refused.', ['status']);

defineGauge('opcua_connected', '1 while the connection is up.', ['connection'], () => {
  // Names need not be unique, and one connection that is up must not hide another that is down.
  const areUp = new Map<string, boolean>();
  for (const { id, type, name, connection } of openConnections) {
    const key = name || id;
    if (type === 'opcua-connection')
      areUp.set(key, connection.state.current.kind === 'connected' && areUp.get(key) !== false);
  }
  return [...areUp].map(([connection, isUp]) => ({ value: Number(isUp), labels: { connection } }));
});
