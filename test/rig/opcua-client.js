const { OpcuaClient } = require('../../dist/lib/opcua/client');
const { TagMonitor } = require('../../dist/lib/opcua/monitor/tag-monitor');
const { checkSettings } = require('../../dist/lib/settings/check');
const { opcuaConnectionConfig } = require('../../dist/nodes/opcua/opcua-connection/config');
const { onCleanup, tempDir } = require('./cleanup');
const { waitFor } = require('./wait');

const DEFAULTS = checkSettings(opcuaConnectionConfig, {}, { credentials: {} }).settings;

/** The product's client without Node-RED, with the settings of `opcua-connection`. It keeps its `warnings`. */
function openClient(endpoint, settings = {}) {
  const warnings = [];
  const log = { warn: (warning) => warnings.push(warning) };
  const patient = { timeoutMs: 20_000, reconnectMaxDelayMs: 250 };
  const client = new OpcuaClient({ ...DEFAULTS, ...patient, endpoint, dataDir: tempDir(), ...settings }, log);
  onCleanup(() => client.close());
  const waitForState = (kind) =>
    waitFor(`the client to be ${kind}`, () => {
      const state = client.state.current;
      if (state.kind === kind) return state;
      throw new Error(`it is ${state.kind} ${state.error ?? ''}`);
    });
  return Object.assign(client, {
    warnings,
    waitForState,
    /** The results for these addresses. */
    read: (...nodeIds) =>
      client.request('read', { items: nodeIds.map((nodeId) => ({ nodeId, attributeId: 'Value' })) }),
    /** The results for these `{nodeId, value}`. */
    write: (...items) =>
      client.request('write', {
        items: items.map((item) => ({ attributeId: 'Value', ...item })),
        allow: [],
        effect: 'changes',
        readBack: false,
      }),
  });
}

async function connectClient(endpoint, settings) {
  const client = openClient(endpoint, settings);
  await client.waitForState('connected');
  return client;
}

/** A monitor of these addresses or items that keeps its `samples`, `batchSizes`, `warnings` and `gaps`. */
function startMonitor(client, items, settings = {}) {
  const seen = { samples: [], batchSizes: [], warnings: [], gaps: [] };
  const monitor = new TagMonitor(
    client,
    {
      ...{ roots: [], include: [], exclude: [], publishingIntervalMs: 50, samplingIntervalMs: 0, queueSize: 1000 },
      ...{ discardOldest: true, deadbandType: 'none', deadband: 0, scanIntervalMs: 0 },
      items: items.map((item) => (typeof item === 'string' ? { nodeId: item } : item)),
      ...settings,
    },
    {
      onSamples: (samples) => seen.samples.push(...samples) && seen.batchSizes.push(samples.length),
      onWarning: (warning) => seen.warnings.push(warning),
      onGap: (reason) => seen.gaps.push(reason),
    },
  );
  onCleanup(() => monitor.close());
  return Object.assign(monitor, seen, {
    waitForSample: (test) => waitFor(`a sample with ${test}`, () => seen.samples.find(test)),
    waitForHealth: (monitored, total = monitored) =>
      waitFor(`${monitored} of ${total} tags`, () => {
        if (monitor.health.monitored === monitored && monitor.health.total === total) return true;
        throw new Error(`it has ${JSON.stringify(monitor.health)} ${seen.warnings}`);
      }),
  });
}

module.exports = { openClient, connectClient, startMonitor };
