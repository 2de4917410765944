/** What the sidebar is told about a namespace. The browser loads this file too. */

export const CHILDREN_PER_PAGE = 100;
export const MAX_CHILDREN = 1000;
export const MAX_OPEN_BRANCHES = 200;
export const MAX_VALUES = 100;

export interface Child {
  path: string;
  isTopic: boolean;
  /** The number of topics below it, at any depth. */
  below: number;
}

export interface Children {
  children: Child[];
  hasMore: boolean;
}

export interface CurrentValue {
  /** The record's sequence, which changes with each publish. */
  id: number;
  text: string;
  isNumeric: boolean;
  timestamp: string;
  source: string;
  quality?: string;
}

/** Each list is in the order of the request's. */
export interface TreeAnswer {
  total: number;
  branches: Children[];
  values: (CurrentValue | null)[];
}

export type TrendPoint = [epochMs: number, value: number];
