/** Which OPC DA items are wanted, and how the wrapper names them. */
export interface DaSelection {
  /** Item ids and patterns. */
  items: string[];
  idFrom: 'identifier' | 'path';
  /** An index or a URI. */
  namespace: string;
  prefix: string;
  root: string;
}

export interface DaItem {
  itemId: string;
  /** In the URI form, so that it is the same text however the item was found. */
  nodeId: string;
}

export function isPattern(item: string): boolean {
  return /[*?]/.test(item);
}
