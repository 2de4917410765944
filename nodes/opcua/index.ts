import type { Routes } from '../../lib/runtime/admin/register';
import { defineNodeSet } from '../../lib/runtime/node-set';
import { opcdaTriggerConfig } from './opcda-trigger/config';
import { opcuaBrowseConfig } from './opcua-browse/config';
import { opcuaCallConfig } from './opcua-call/config';
import { opcuaConnectionConfig } from './opcua-connection/config';
import { opcuaEmbeddedServerConfig } from './opcua-embedded-server/config';
import { opcuaEventsConfig } from './opcua-events/config';
import { opcuaExploreConfig } from './opcua-explore/config';
import { opcuaFileConfig } from './opcua-file/config';
import { opcuaHistoryConfig } from './opcua-history/config';
import { opcuaItemsConfig } from './opcua-items/config';
import { opcuaMonitorConfig } from './opcua-monitor/config';
import { opcuaReadConfig } from './opcua-read/config';
import { opcuaTrustlistConfig } from './opcua-trustlist/config';
import { opcuaWriteConfig } from './opcua-write/config';

const routes: Routes = {
  test: 'write',
  list: 'write',
  tags: 'write',
  values: 'write',
  matches: 'write',
  'da-matches': 'write',
  signature: 'write',
  certificate: 'write',
  rejected: 'read',
  trusted: 'read',
  trust: 'write',
  distrust: 'write',
};

export = defineNodeSet(
  __dirname,
  [
    opcuaConnectionConfig,
    opcuaMonitorConfig,
    opcuaReadConfig,
    opcuaWriteConfig,
    opcuaItemsConfig,
    opcuaBrowseConfig,
    opcuaExploreConfig,
    opcuaEmbeddedServerConfig,
    opcuaFileConfig,
    opcuaTrustlistConfig,
    opcdaTriggerConfig,
    opcuaCallConfig,
    opcuaEventsConfig,
    opcuaHistoryConfig,
  ],
  routes,
);
