/** Addresses in the shapes in which messages hold them: one, a list, or a tree such as `opcua-explore` gives. */
import { PlantbusError } from '../core/errors';
import { isRecord, setOwn } from '../core/records';

/** In a tree, the key of the value of a variable that has children too. */
export const OWN_VALUE = '_value';
export const MAX_ADDRESSES = 200_000;
const MAX_DEPTH = 100;

export interface Leaf {
  /** An address, an object with `nodeId`, or whatever else stood there. */
  entry: unknown;
  /** The keys that lead to it, joined by `/`. Empty in a plain list. */
  path: string;
}

export function isItem(entry: unknown): entry is Record<string, unknown> & { nodeId: string } {
  return isRecord(entry) && typeof entry.nodeId === 'string';
}

/** The same shape with other leaves. They are visited in the same order every time. */
export function mapLeaves(tree: unknown, replace: (leaf: Leaf) => unknown): unknown {
  let visited = 0;
  const map = (node: unknown, path: string, depth: number): unknown => {
    if (++visited > 2 * MAX_ADDRESSES || depth > MAX_DEPTH) throw tooLarge();
    if (Array.isArray(node)) return node.map((entry, at) => map(entry, path && `${path}/${at}`, depth + 1));
    if (!isRecord(node) || isItem(node)) return replace({ entry: node, path });
    const branch: Record<string, unknown> = {};
    for (const [key, entry] of Object.entries(node)) {
      setOwn(branch, key, map(entry, key === OWN_VALUE ? path : `${path}${path && '/'}${key}`, depth + 1));
    }
    return branch;
  };
  return map(tree, '', 0);
}

export function leavesOf(tree: unknown): Leaf[] {
  const leaves: Leaf[] = [];
  mapLeaves(tree, (leaf) => leaves.push(leaf));
  if (leaves.length > MAX_ADDRESSES) throw tooLarge();
  return leaves;
}

export function tooLarge(): PlantbusError {
  return new PlantbusError(
    'OPCUA_TOO_MANY_NODES',
    `The message holds more than ${MAX_ADDRESSES} addresses, or is nested more than ${MAX_DEPTH} deep. Split it.`,
    { tooLarge: true },
  );
}
