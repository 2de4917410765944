import { OpcuaClient } from '../../../lib/opcua/client';
import type { Reach } from '../../../lib/runtime/admin/draft';
import { opcuaConnectionConfig } from '../opcua-connection/config';
import { opcuaConnection } from '../opcua-connection/node';

const LOGINS = {
  userpass: ['username', 'password'],
  certificate: ['userCertificateFile', 'userPrivateKeyFile', 'userCertificate', 'userPrivateKey', 'userPassphrase'],
} as const;

export const opcuaReach: Reach<typeof opcuaConnectionConfig.fields, OpcuaClient> = {
  config: opcuaConnectionConfig,
  type: opcuaConnection,
  address: ['endpoint'],
  // A certificate's file may hold its key too.
  secretFiles: ['certificateFile', 'privateKeyFile', 'userCertificateFile', 'userPrivateKeyFile'],
  unused: ({ auth }) => Object.entries(LOGINS).flatMap(([login, names]) => (login === auth ? [] : names)),
  openTemporary: ({ config, dataDir, log }) => new OpcuaClient({ ...config, dataDir }, log),
};
