import type { NodeConfig } from '../settings/node-config';
import type { EditedNode } from './edited-node';

/** Gives a node from the palette the connection that it needs, where there is only one to choose. */
export function takeOnlyConnection({ fields }: NodeConfig, node: EditedNode): void {
  // An imported node has its place already. It was made for another plant, and must not write to this one unasked.
  if (node.x !== undefined) return;
  for (const [name, field] of Object.entries(fields)) {
    if (field.kind !== 'reference' || !field.required) continue;
    const candidates: unknown[] = [];
    RED.nodes.eachConfig(({ id, type, z, d: isDisabled }) => {
      if (type === field.type && !isDisabled && (!z || z === node.z)) candidates.push(id);
    });
    if (candidates.length === 1) node[name] = candidates[0];
  }
}
