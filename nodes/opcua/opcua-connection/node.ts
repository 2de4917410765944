import { OpcuaClient } from '../../../lib/opcua/client';
import { defineConnection } from '../../../lib/runtime/define-connection';
import { opcuaConnectionConfig } from './config';

export const opcuaConnection = defineConnection(
  opcuaConnectionConfig,
  ({ config, dataDir, log }) => new OpcuaClient({ ...config, dataDir }, log),
);
