import { standInNode } from '../implicit-connection';
import type { Host, Red } from '../red';

/** Acts for the node with this id. One that is not deployed yet sees the global variables. */
export function editorHost(RED: Red, id: string): Host {
  let node = RED.nodes.getNode(id);
  RED.nodes.eachNode((saved) => {
    if (saved.type === 'global-config') node ??= RED.nodes.getNode(saved.id);
  });
  return { RED, node: node ?? standInNode(RED, { id, type: 'editor', name: id }) };
}
