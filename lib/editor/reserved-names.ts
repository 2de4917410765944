/** Settings whose name Node-RED's editor keeps for itself. It drops such a property from every node that it loads. */
import { isRecord } from '../core/records';
import type { NodeConfig } from '../settings/node-config';

export function savedNameOf(config: NodeConfig, name: string): string {
  return config.savedAs?.[name] ?? name;
}

/** Without the editor's own properties of those names, which are no settings. */
export function withoutReserved({ savedAs = {} }: NodeConfig, node: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(node).filter(([name]) => !Object.hasOwn(savedAs, name)));
}

/** Node-RED has no hook that sees a node before that, so this stands in front of the function that loads and imports. */
export function renameOnImport({ type, savedAs }: NodeConfig): void {
  if (!savedAs) return;
  const renamed = (node: unknown): unknown => {
    if (Array.isArray(node)) return node.map(renamed);
    if (!isRecord(node) || node.type !== type) return node;
    const moved = Object.entries(savedAs).map(([name, saved]) => [saved, node[saved] ?? node[name]] as const);
    return { ...node, ...Object.fromEntries(moved) };
  };
  const original = RED.nodes.import;
  RED.nodes.import = (nodes, ...options) => original(renamed(nodes), ...options);
}
