import { defineNodeSet } from '../../lib/runtime/node-set';
import { webhookGatewayConfig } from './webhook-gateway/config';
import { webhookInConfig } from './webhook-in/config';

export = defineNodeSet(__dirname, [webhookInConfig, webhookGatewayConfig]);
