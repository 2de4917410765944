/** A value with its quality and its times. A time that the server left out is null. */
export interface Reading {
  value: unknown;
  /** The built-in type in which the value came, or `Null`. */
  dataType: string;
  statusCode: string;
  sourceTimestamp: string | null;
  serverTimestamp: string | null;
}

/** What says which tag a sample is of. */
export interface TagIdentity {
  name: string;
  nodeId: string;
  namespaceIndex: number;
  identifier: string;
}

export type Trigger = 'change' | 'scan' | 'backfill' | 'stale' | 'history';

export interface Sample extends TagIdentity, Reading {
  trigger: Trigger;
  timestamp: string;
}

/** By their ids in Part 6, 5.1.2. */
export const BUILT_IN_TYPES = [
  'Null',
  'Boolean',
  'SByte',
  'Byte',
  'Int16',
  'UInt16',
  'Int32',
  'UInt32',
  'Int64',
  'UInt64',
  'Float',
  'Double',
  'String',
  'DateTime',
  'Guid',
  'ByteString',
  'XmlElement',
  'NodeId',
  'ExpandedNodeId',
  'StatusCode',
  'QualifiedName',
  'LocalizedText',
  'ExtensionObject',
  'DataValue',
  'Variant',
  'DiagnosticInfo',
] as const;
