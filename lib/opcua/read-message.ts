/** Reads what a message asks to read, and gives the results the same shape. */
import { quote } from '../core/errors';
import { isGiven } from '../core/records';
import { isItem, leavesOf, mapLeaves } from './address-trees';
import { parseAttribute } from './attributes';
import { addressesIn, type AddressSettings, addressText, checkedAddress, missingAddress } from './message-address';
import { isBad, StatusError, statusError } from './status';
import type { ReadItem, ReadResult } from './worker/operations/read';

type Message = Record<string, unknown>;

/** These say that the request is wrong. Any other bad status is the quality of a value, and so a result. */
const REFUSAL = /^Bad(NodeId|AttributeId|IndexRange|NotReadable|UserAccessDenied|SecurityMode|DataEncoding)/;

export interface ReadSettings extends AddressSettings {
  items: { nodeId: string; name: string }[];
  attributeId: string;
  output: 'value' | 'sample';
}

export interface ReadPlan {
  items: ReadItem[];
  /** Gives the properties for the message. Throws if its one address was refused. */
  shape(results: ReadResult[]): Message;
}

export function planRead(msg: Message, settings: ReadSettings): ReadPlan {
  const own = settings.items.length > 0 ? settings.items : settings.nodeId || undefined;
  const tree = (own === undefined || settings.allowOverride ? addressesIn(msg, own !== undefined) : undefined) ?? own;
  if (tree === undefined) throw missingAddress();
  const isOne = typeof tree !== 'object' || isItem(tree);
  if (isOne) checkedAddress(tree);

  const items = leavesOf(tree).map(({ entry, path }): ReadItem => {
    const { name, attributeId, indexRange = isOne ? msg.indexRange : undefined }: Message = isItem(entry) ? entry : {};
    const attribute = [attributeId, msg.attributeId].find(isGiven) ?? settings.attributeId;
    return {
      nodeId: addressText(entry),
      name: (typeof name === 'string' && name) || path || undefined,
      attributeId:
        typeof attribute === 'string' && attribute.toLowerCase() === 'all' ? 'All' : parseAttribute(attribute),
      indexRange: isGiven(indexRange) ? addressText(indexRange) : undefined,
    };
  });
  return {
    items,
    shape: (results) => (isOne ? shapeOne(results[0] as ReadResult, settings) : shapeMany(tree, results, settings)),
  };
}

function shapeOne(result: ReadResult, settings: ReadSettings): Message {
  const { nodeId, statusCode, dataType, sourceTimestamp, serverTimestamp, message } = result;
  if (message) throw new StatusError('OPCUA_READ_FAILED', statusCode, message);
  if (REFUSAL.test(statusCode)) throw statusError('OPCUA_READ_FAILED', `Cannot read ${quote(nodeId)}`, statusCode);
  return { payload: leafOf(result, settings), statusCode, dataType, sourceTimestamp, serverTimestamp };
}

function shapeMany(tree: unknown, results: ReadResult[], settings: ReadSettings): Message {
  let next = 0;
  return {
    payload: mapLeaves(tree, () => leafOf(results[next++] as ReadResult, settings)),
    statusCode: results.find(({ statusCode }) => isBad(statusCode))?.statusCode ?? 'Good',
    results,
  };
}

function leafOf(result: ReadResult, { output }: ReadSettings): unknown {
  if (output === 'value') return result.value;
  return { ...result, timestamp: result.sourceTimestamp ?? result.serverTimestamp ?? new Date().toISOString() };
}
