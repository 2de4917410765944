/** Finds the node and the type of each item, and converts its value. Nothing is written here. */
import { LRUCache } from 'lru-cache';
import {
  AttributeIds,
  DataType,
  type DataValue,
  NodeId,
  type NumericRange,
  type Variant,
  VariantArrayType,
} from 'node-opcua';
import { type PlantbusError, quote } from '../../../core/errors';
import { canonicalAddress } from '../../address';
import type { Attribute } from '../../attributes';
import { compilePatterns } from '../../patterns';
import { StatusError, statusError } from '../../status';
import { parseIndexRange } from '../address-space/index-range';
import { nodeIdText } from '../address-space/node-ids';
import { rawValue, readAttributes } from '../address-space/read';
import { builtInOf } from '../codec/encode';
import { ANY, ANY_RANK, SCALAR, simpleType, type ValueType } from '../codec/types';
import type { Job } from '../job';
import { statusName } from '../status-codes';

const MAX_CACHED_TYPES = 200_000;

export interface WriteItem {
  nodeId: string;
  value: unknown;
  attributeId: Attribute;
  /** A name or an address. It wins over the server's type. */
  dataType?: string;
  /** Used only where the server allows several types. */
  typeHint?: string;
  indexRange?: string;
  sourceTimestamp?: unknown;
}

/** An item on its way. Once it has a `fault`, nothing more is done for it. */
export interface Pending {
  item: WriteItem;
  nodeId?: NodeId;
  /** The NodeId as text, or the address while there is none. */
  key: string;
  indexRange?: NumericRange;
  variant?: Variant;
  sourceTimestamp?: Date;
  statusCode?: string;
  fault?: PlantbusError;
  readBack?: unknown;
}

interface Declared {
  type: ValueType;
  valueRank: number;
}

const declaredTypes = (): LRUCache<string, Declared> =>
  new LRUCache({ maxSize: MAX_CACHED_TYPES, sizeCalculation: () => 1 });

const ATTRIBUTE_TYPES: Partial<Record<Attribute, DataType>> = {
  AccessLevel: DataType.Byte,
  AccessLevelEx: DataType.UInt32,
  AccessRestrictions: DataType.UInt16,
  ArrayDimensions: DataType.UInt32,
  BrowseName: DataType.QualifiedName,
  DataType: DataType.NodeId,
  Description: DataType.LocalizedText,
  DisplayName: DataType.LocalizedText,
  EventNotifier: DataType.Byte,
  Executable: DataType.Boolean,
  Historizing: DataType.Boolean,
  InverseName: DataType.LocalizedText,
  MinimumSamplingInterval: DataType.Double,
  WriteMask: DataType.UInt32,
};

export async function locate(job: Job, items: WriteItem[], allow: string[]): Promise<Pending[]> {
  const { resolver, namespaces } = job.session;
  const isAllowed = compilePatterns(allow);
  const nodeIds = await resolver.resolveEach(
    job,
    items.map(({ nodeId }) => nodeId),
  );
  return items.map((item, index) => {
    const nodeId = nodeIds[index] as NodeId | StatusError;
    if (nodeId instanceof StatusError) return { item, key: item.nodeId, fault: nodeId };
    const key = nodeIdText(nodeId);
    if (allow.length > 0 && ![key, namespaces.uriForm(nodeId), canonicalAddress(item.nodeId)].some(isAllowed)) {
      const message = `${quote(key)} is not among the tags that this node may write. Add it to the allow list, if it should be.`;
      return { item, key, fault: new StatusError('OPCUA_WRITE_NOT_ALLOWED', 'BadUserAccessDenied', message) };
    }
    const indexRange = parseIndexRange(item.indexRange);
    return indexRange instanceof StatusError ? { item, key, fault: indexRange } : { item, key, nodeId, indexRange };
  });
}

/**
 * How much to ask the server. A second look reads the value too: the PLC's program may have changed, and some servers
 * declare another shape or even another type than the one that they hold.
 */
export type Look = 'cached' | 'held-shape' | 'held-type';

/** Gives each item its `variant`, or its `fault`. */
export async function convert(job: Job, pending: Pending[], look: Look = 'cached'): Promise<void> {
  const cache = job.session.cache(declaredTypes);
  const values = pending.filter(({ item, fault }) => !fault && item.attributeId === 'Value');
  await learnTypes(job, look === 'cached' ? values.filter(({ key }) => !cache.has(key)) : values, look);
  for (const entry of pending) {
    if (entry.fault) continue;
    const { attributeId } = entry.item;
    const attributeType = simpleType(ATTRIBUTE_TYPES[attributeId] ?? DataType.Variant);
    const declared = attributeId === 'Value' ? cache.get(entry.key) : undefined;
    try {
      entry.sourceTimestamp = await timestampOf(job, entry);
      entry.variant = await encode(job, entry, declared ?? { type: attributeType, valueRank: ANY_RANK });
    } catch (error) {
      if (!(error instanceof StatusError) || error.transient) throw error;
      entry.fault = error;
    }
  }
}

async function learnTypes(job: Job, pending: Pending[], look: Look): Promise<void> {
  const attributes = [
    AttributeIds.DataType,
    AttributeIds.ValueRank,
    ...(look === 'cached' ? [] : [AttributeIds.Value]),
  ];
  const nodesToRead = pending.flatMap(({ nodeId }) => attributes.map((attributeId) => ({ nodeId, attributeId })));
  const results = await readAttributes(job, nodesToRead);
  for (const [index, entry] of pending.entries()) {
    const start = index * attributes.length;
    const [dataType, valueRank, current] = results.slice(start, start + attributes.length);
    const statusCode = statusName((dataType as DataValue).statusCode);
    const refusal = statusError('OPCUA_WRITE_FAILED', `Cannot write ${quote(entry.key)}`, statusCode);
    if (refusal.transient || statusCode.startsWith('BadNodeId')) {
      job.session.resolver.forget(entry.item.nodeId);
      entry.fault = refusal;
      continue;
    }
    const id = rawValue(dataType);
    const declared = id instanceof NodeId ? await job.session.codec.typeOf(job, id) : ANY;
    const held = look === 'held-type' && current?.value.dataType;
    const type = held && held !== builtInOf(declared) ? simpleType(held) : declared;
    const rank = rawValue(valueRank);
    job.session.cache(declaredTypes).set(entry.key, { type, valueRank: rankOf(rank, current?.value) });
  }
}

function rankOf(declared: unknown, held: Variant | undefined): number {
  if (typeof declared !== 'number') return ANY_RANK;
  if (!held || held.dataType === DataType.Null) return declared;
  const heldRank = held.arrayType === VariantArrayType.Scalar ? SCALAR : Math.max(held.dimensions?.length ?? 1, 1);
  return heldRank === declared || (declared === 0 && heldRank > 0) ? declared : ANY_RANK;
}

async function encode(job: Job, { item, key }: Pending, declared: Declared): Promise<Variant> {
  const { codec } = job.session;
  const name = item.dataType ?? (declared.type.kind === 'abstract' ? item.typeHint : undefined);
  const named = name === undefined ? declared.type : await codec.typeNamed(job, name);
  // `Int32` for an enumeration, or `ExtensionObject` for a structure, says less than the server does.
  const type = named.kind === 'simple' && named.builtIn === builtInOf(declared.type) ? declared.type : named;
  let { value } = item;
  const isElement = item.indexRange !== undefined && declared.valueRank !== SCALAR && !Array.isArray(value);
  if (isElement && !item.indexRange?.includes(':')) value = item.indexRange?.includes(',') ? [[value]] : [value];
  const label = `${quote(key)} (${type.kind === 'structure' ? type.name : DataType[builtInOf(type)]})`;
  return codec.encode(job, value, { type, valueRank: declared.valueRank, label });
}

async function timestampOf(job: Job, { item: { sourceTimestamp }, key }: Pending): Promise<Date | undefined> {
  if (sourceTimestamp === undefined) return undefined;
  const target = { type: simpleType(DataType.DateTime), valueRank: SCALAR, label: `the timestamp of ${quote(key)}` };
  return (await job.session.codec.encode(job, sourceTimestamp, target)).value as Date;
}
