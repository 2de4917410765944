import type { Fields, Values } from '../../settings/field';
import type { NodeConfig } from '../../settings/node-config';
import type { Red, SavedNode } from '../red';
import { readSettings } from '../settings';

export interface DeployedNode<F extends Fields> {
  /** As in the flow file, with its variables unread. */
  saved: SavedNode;
  settings: Values<F>;
}

/** Undefined for a node that is new, of another type, on a disabled tab or in a subflow. */
export function deployedNode<F extends Fields>(
  RED: Red,
  config: NodeConfig<F>,
  id: string,
  credentials: Record<string, string> = {},
): DeployedNode<F> | undefined {
  const node = RED.nodes.getNode(id);
  let saved: SavedNode | undefined;
  RED.nodes.eachNode((each) => {
    if (each.id === id && each.type === config.type) saved = each;
  });
  if (!node || !saved) return undefined;
  const { settings } = readSettings({ RED, node }, config, saved, { ...node.credentials, ...credentials });
  return { saved, settings };
}
