/** Settings that the OPC UA nodes share. */
import * as field from '../settings/field';
import { type Problem, problemFrom } from '../settings/node-config';
import { parseAddress } from './address';
import { MAX_ADDRESSES } from './address-trees';

export const connection = field.reference('opcua-connection');
/** The connection's timeout applies if it is left empty. */
export const timeoutMs = field.optional(field.duration({ min: 1 }));
export const maxDepth = field.integer({ default: 10, min: 1, max: 100 });
export const maxNodes = field.integer({ default: MAX_ADDRESSES, min: 1, max: 1_000_000 });

/** A list of tags, each an object with `nodeId` and these further members, or a bare address. */
export function itemList<F extends field.Fields>(
  members: F,
): field.Field<field.Values<{ nodeId: field.Field<string>; name: field.Field<string> } & F>[]> {
  const item = field.group(
    { nodeId: field.text({ required: true }), name: field.text(), ...members },
    { shorthand: (nodeId) => ({ nodeId }) },
  );
  return field.list(item, { maxItems: MAX_ADDRESSES });
}

/** For `check`. An empty setting passes. */
export function addressProblems(name: string, address: string): Problem[] {
  return address === '' ? [] : problemFrom(name, () => parseAddress(address));
}

export function itemProblems(items: { nodeId: string }[]): Problem[] {
  return items.flatMap(({ nodeId }, index) => addressProblems(`items[${index}].nodeId`, nodeId));
}
