import type { Routes } from '../../lib/runtime/admin/register';
import { defineNodeSet } from '../../lib/runtime/node-set';
import { webhookGatewayConfig } from './webhook-gateway/config';
import { webhookInConfig } from './webhook-in/config';

const routes: Routes = {
  variables: 'write',
  sample: 'write',
};

export = defineNodeSet(__dirname, [webhookInConfig, webhookGatewayConfig], routes);
