/** What the editor's picker asks of a server, and what it shows. The browser loads this file too. */

export const PAGE_SIZE = 200;
export const NODE_CLASSES = ['Variable', 'Object', 'Method', 'ObjectType', 'View'] as const;

export type NodeClassName = (typeof NODE_CLASSES)[number];

export interface ListRequest {
  nodeId: string;
  /** If empty, the node's children are listed. Else all nodes below it that match, of these classes. */
  filter: string;
  nodeClasses: NodeClassName[];
  offset: number;
}

export interface PickedNode {
  /** In the URI form. */
  nodeId: string;
  /** The browse names from the Objects folder, joined by `/`. */
  path: string;
}

export interface ListedNode extends PickedNode {
  parentId: string;
  displayName: string;
  nodeClass: string;
  mayHaveChildren: boolean;
  /** For a variable, such as `Int16` or `Double[]`. */
  dataType?: string;
  isWritable?: boolean;
  value?: ShownValue;
}

export interface ShownValue {
  /** As JSON, cut short. */
  text: string;
  statusCode: string;
}

export interface Page<Entry> {
  entries: Entry[];
  total: number;
}

/** `[]` for each dimension. Rank 0 is one or more of them (Part 3, 5.6.2), and a server may claim any number. */
export function arraySuffix(valueRank: number): string {
  return valueRank < 0 ? '' : '[]'.repeat(Math.min(Math.max(valueRank, 1), 4));
}
