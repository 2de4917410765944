import { type DeployedNode, deployedNode } from '../../../lib/runtime/admin/deployed';
import { defineRoute } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';
import { webhookGatewayConfig } from '../webhook-gateway/config';
import { webhookInConfig } from '../webhook-in/config';

/** What the deployed parts of a webhook's URL came to, as pairs such as `["${PORT}", 8080]`. */
export const route = defineRoute({ id: field.text(), gateway: field.text({ literal: true }) }, ({ input, RED }) => [
  ...pairsOf(deployedNode(RED, webhookInConfig, input.id), ['path']),
  ...pairsOf(deployedNode(RED, webhookGatewayConfig, input.gateway), ['host', 'port', 'tls', 'publicUrl']),
]);

function pairsOf(node: DeployedNode<field.Fields> | undefined, names: string[]): unknown[][] {
  return node ? names.map((name) => [node.saved[name], node.settings[name]]) : [];
}
