import { defineCounter, defineHistogram } from '../metrics/registry';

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
