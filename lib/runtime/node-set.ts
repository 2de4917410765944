import { createRequire } from 'node:module';
import { join } from 'node:path';
import { isRecord } from '../core/records';
import { credentialTypes, type NodeConfig } from '../settings/node-config';
import { registerRoutes, type Routes } from './admin/register';
import type { Host, Red, RedNode, SavedNode } from './red';

/** What a `node.ts` exports. */
export interface NodeType {
  config: NodeConfig;
  start(host: Host, saved: SavedNode): void;
}

const load = createRequire(__filename);

/**
 * The entry point of a family. A type's `node.ts` is loaded when a flow first uses it, so a suite that is installed but
 * unused costs Node-RED's start next to nothing.
 */
export function defineNodeSet(folder: string, configs: NodeConfig[], routes: Routes = {}): (RED: Red) => void {
  return (RED) => {
    registerRoutes(RED, folder, routes);
    for (const config of configs) {
      RED.nodes.registerType(
        config.type,
        function (this: RedNode, saved: SavedNode) {
          RED.nodes.createNode(this, saved);
          loadType(folder, config).start({ RED, node: this }, saved);
        },
        { credentials: credentialTypes(config) },
      );
    }
  };
}

function loadType(folder: string, config: NodeConfig): NodeType {
  const exported = Object.values(load(join(folder, config.type, 'node')) as Record<string, unknown>);
  const type = exported.find((value): value is NodeType => isRecord(value) && value.config === config);
  if (!type) throw new Error(`${config.type}/node exports no node built on its config`);
  return type;
}
