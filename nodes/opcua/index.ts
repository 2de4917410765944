import { defineNodeSet } from '../../lib/runtime/node-set';
import { opcuaBrowseConfig } from './opcua-browse/config';
import { opcuaConnectionConfig } from './opcua-connection/config';
import { opcuaEmbeddedServerConfig } from './opcua-embedded-server/config';
import { opcuaExploreConfig } from './opcua-explore/config';
import { opcuaItemsConfig } from './opcua-items/config';
import { opcuaMonitorConfig } from './opcua-monitor/config';
import { opcuaReadConfig } from './opcua-read/config';
import { opcuaWriteConfig } from './opcua-write/config';

export = defineNodeSet(__dirname, [
  opcuaConnectionConfig,
  opcuaMonitorConfig,
  opcuaReadConfig,
  opcuaWriteConfig,
  opcuaItemsConfig,
  opcuaBrowseConfig,
  opcuaExploreConfig,
  opcuaEmbeddedServerConfig,
]);
