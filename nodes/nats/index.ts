import type { Routes } from '../../lib/runtime/admin/register';
import { defineNodeSet } from '../../lib/runtime/node-set';
import { deadletterConfig } from './deadletter/config';
import { natsConnectionConfig } from './nats-connection/config';
import { natsPublishConfig } from './nats-publish/config';
import { natsRequestConfig } from './nats-request/config';
import { natsTriggerConfig } from './nats-trigger/config';

const routes: Routes = {
  test: 'write',
  names: 'write',
  connections: 'read',
  letters: 'read',
  replay: 'write',
  'replay-all': 'write',
  purge: 'write',
  'purge-all': 'write',
};

export = defineNodeSet(
  __dirname,
  [natsConnectionConfig, natsTriggerConfig, natsPublishConfig, natsRequestConfig, deadletterConfig],
  routes,
);
