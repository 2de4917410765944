import { toPlantbusError } from '../../../lib/core/errors';
import { runTask } from '../../../lib/opcua/exchange';
import { CertificateStore } from '../../../lib/opcua/pki/store';
import type { ConnectionReport } from '../../../lib/opcua/reports';
import { defineRoute } from '../../../lib/runtime/admin/route';
import { opcuaReach } from './reach';
import { connectedClient } from './session';

/** ProductName, SoftwareVersion and ManufacturerName of the server's BuildInfo. */
const BUILD_INFO = ['i=2261', 'i=2264', 'i=2263'].map((nodeId) => ({ nodeId, attributeId: 'Value' as const }));

/** The endpoints are reported even if the login fails, since they show what to choose instead. */
export const route = defineRoute({}, async (context): Promise<ConnectionReport> => {
  const { signal, dataDir } = context;
  const { endpoint, timeoutMs } = context.draft(opcuaReach).settings;
  const endpoints = await runTask('endpoints', { endpoint, timeoutMs }, { timeoutMs, signal });
  try {
    const client = await connectedClient(context);
    const readings = await client.request('read', { items: BUILD_INFO }, { signal });
    const [product = '', version = '', maker = ''] = readings.map(({ value }) =>
      typeof value === 'string' ? value : '',
    );
    return { endpoints, server: { product, version, maker } };
  } catch (thrown) {
    const { code, message } = toPlantbusError(thrown);
    const rejected = (await CertificateStore.ofClients(dataDir).rejected()).find(({ thumbprint }) =>
      message.includes(`${thumbprint}.der`),
    );
    return { endpoints, failure: { code, message }, rejected };
  }
});
