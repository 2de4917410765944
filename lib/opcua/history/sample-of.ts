import type { Sample, TagIdentity, Trigger } from '../sample';
import type { HistoryRow } from './protocol';

export function sampleOf(
  { name, nodeId, namespaceIndex, identifier }: TagIdentity,
  { value, dataType, statusCode, sourceTimestamp, serverTimestamp }: HistoryRow,
  trigger: Trigger,
  prefersServerTime = false,
): Sample {
  const timestamp =
    (prefersServerTime ? (serverTimestamp ?? sourceTimestamp) : (sourceTimestamp ?? serverTimestamp)) ?? '';
  return {
    name,
    nodeId,
    namespaceIndex,
    identifier,
    value,
    dataType,
    statusCode,
    trigger,
    timestamp,
    sourceTimestamp,
    serverTimestamp,
  };
}
