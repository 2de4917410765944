import { PlantbusError } from '../../../lib/core/errors';
import { CertificateStore } from '../../../lib/opcua/pki/store';
import { deployedNode } from '../../../lib/runtime/admin/deployed';
import type { RouteContext } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';
import { opcuaEmbeddedServerConfig } from '../opcua-embedded-server/config';

/** The id of an embedded server. Without it, a route is about the store that all connections share. */
export const server = field.text();

export function storeOf({ RED, dataDir, input }: RouteContext<{ server: string }>): CertificateStore {
  if (input.server === '') return CertificateStore.ofClients(dataDir);
  const port = deployedNode(RED, opcuaEmbeddedServerConfig, input.server)?.settings.port;
  // The port names a folder, and a node may be deployed with any text in its place.
  if (port === undefined || !Number.isInteger(port)) {
    throw new PlantbusError('EDITOR_NOT_DEPLOYED', 'This server has no certificates before it runs. Deploy first.');
  }
  return CertificateStore.ofServer(dataDir, port);
}
