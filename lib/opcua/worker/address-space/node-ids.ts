/** Between node-opcua's NodeId and our text. */
import { type ExpandedNodeId, NodeId, NodeIdType, type QualifiedName } from 'node-opcua';
import { formatAddress } from '../../address';
import type { TagIdentity } from '../../sample';

export function toNodeId(namespaceIndex: number, identifier: string): NodeId {
  const value = identifier.slice(2);
  switch (identifier.charAt(0)) {
    case 'i':
      return new NodeId(NodeIdType.NUMERIC, Number(value), namespaceIndex);
    case 'g':
      return new NodeId(NodeIdType.GUID, value, namespaceIndex);
    case 'b':
      return new NodeId(NodeIdType.BYTESTRING, Buffer.from(value, 'base64'), namespaceIndex);
    default:
      return new NodeId(NodeIdType.STRING, value, namespaceIndex);
  }
}

export function identifierOf({ identifierType, value }: NodeId): string {
  switch (identifierType) {
    case NodeIdType.NUMERIC:
      return `i=${value as number}`;
    case NodeIdType.GUID:
      return `g=${(value as string).toUpperCase()}`;
    case NodeIdType.BYTESTRING:
      return `b=${(value as Buffer | null)?.toString('base64') ?? ''}`;
    default:
      return `s=${(value as string | null) ?? ''}`;
  }
}

export function nodeIdText(nodeId: NodeId): string {
  return formatAddress({ kind: 'node', namespace: nodeId.namespace, identifier: identifierOf(nodeId) });
}

export function expandedNodeIdText(nodeId: ExpandedNodeId): string {
  const namespace = nodeId.namespaceUri || nodeId.namespace;
  const text = formatAddress({ kind: 'node', namespace, identifier: identifierOf(nodeId) });
  return nodeId.serverIndex ? `svr=${nodeId.serverIndex};${text}` : text;
}

export function identityOf(name: string, nodeId: NodeId): TagIdentity {
  return { name, nodeId: nodeIdText(nodeId), namespaceIndex: nodeId.namespace, identifier: identifierOf(nodeId) };
}

/** `2:Oven`, or the bare name in namespace 0 unless that would read as having an index. */
export function qualifiedNameText({ namespaceIndex, name }: QualifiedName): string {
  return namespaceIndex === 0 && !/^\d+:/.test(name ?? '') ? (name ?? '') : `${namespaceIndex}:${name ?? ''}`;
}
