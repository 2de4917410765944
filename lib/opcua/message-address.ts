/** Decides whose address counts: the message's, or the node's. */
import { PlantbusError } from '../core/errors';
import { isGiven } from '../core/records';
import { looksLikeAddress, parseAddress } from './address';
import { isItem, leavesOf } from './address-trees';

type Message = Record<string, unknown>;

export interface AddressSettings {
  nodeId: string;
  allowOverride: boolean;
}

/** `msg.nodeId`, else `msg.topic`, else for a node that only reads `msg.payload`, else the node's own. */
export function addressFor(
  msg: Message,
  settings: AddressSettings,
  { readsOnly, fallback }: { readsOnly: boolean; fallback?: string },
): string {
  const mayOverride = settings.nodeId === '' || settings.allowOverride;
  const fromMessage = isGiven(msg.nodeId) ? msg.nodeId : [msg.topic, readsOnly && msg.payload].find(looksLikeAddress);
  return checkedAddress((mayOverride ? fromMessage : undefined) ?? (settings.nodeId || fallback));
}

/**
 * For a node that takes several addresses: `msg.nodeId`, `msg.items`, `msg.topic` or `msg.payload`, as it is. A payload
 * beats configured addresses only if it holds nothing else, since any data may pass through.
 */
export function addressesIn(msg: Message, hasOwn: boolean): unknown {
  if (isGiven(msg.nodeId)) return msg.nodeId;
  if (Array.isArray(msg.items) && msg.items.length > 0) return msg.items;
  if (looksLikeAddress(msg.topic)) return msg.topic;
  if (!hasOwn)
    return isEmptyList(msg.payload) || leavesOf(msg.payload).some(({ entry }) => namesNode(entry))
      ? msg.payload
      : undefined;
  try {
    const leaves = leavesOf(msg.payload);
    const isData = (entry: unknown): boolean => !namesNode(entry) || (isItem(entry) && 'value' in entry);
    return leaves.length > 0 && !leaves.some(({ entry }) => isData(entry)) ? msg.payload : undefined;
  } catch {
    return undefined;
  }
}

export function checkedAddress(given: unknown): string {
  if (!isGiven(given)) throw missingAddress();
  const text = addressText(given);
  parseAddress(text);
  return text;
}

/** What stood in an address's place, as text for the parser to judge. */
export function addressText(entry: unknown): string {
  if (isItem(entry)) return entry.nodeId;
  return typeof entry === 'string' || typeof entry === 'number'
    ? String(entry)
    : `(${entry === null ? 'null' : typeof entry})`;
}

export function missingAddress(): PlantbusError {
  return new PlantbusError('OPCUA_ADDRESS_MISSING', 'No node is named. Set an address in the node, or in msg.nodeId.');
}

function namesNode(entry: unknown): boolean {
  return isItem(entry) || looksLikeAddress(entry);
}

function isEmptyList(value: unknown): boolean {
  return Array.isArray(value) && value.length === 0;
}
