/** Reads what a message asks to write, and sums up what came of it. */
import { PlantbusError } from '../core/errors';
import { isGiven, isRecord } from '../core/records';
import { looksLikeAddress } from './address';
import { isItem, MAX_ADDRESSES, tooLarge } from './address-trees';
import { parseAttribute } from './attributes';
import { fromFault } from './faults';
import { addressFor, type AddressSettings, addressText, missingAddress } from './message-address';
import { tagWrites } from './metrics';
import { BUILT_IN_TYPES } from './sample';
import { isBad } from './status';
import type { WriteItem, WriteResult } from './worker/operations/write';

type Message = Record<string, unknown>;
type Row = Record<string, unknown>;

export interface WriteSettings extends AddressSettings {
  dataType: string;
  sendTimestamp: boolean;
}

export function writeItemsOf(msg: Message, settings: WriteSettings): WriteItem[] {
  const rows = rowsOf(msg, settings);
  if (rows.length > MAX_ADDRESSES) throw tooLarge();
  if (rows.length === 0)
    throw new PlantbusError('OPCUA_VALUE_INVALID', 'The list to write is empty. Send at least one item.');
  const configured = typeName(settings.dataType);
  const fromMessage = typeName(msg.dataTypeNodeId) ?? typeName(msg.dataType) ?? typeName(msg.datatype);
  const holdsFailures = [msg, ...(Array.isArray(msg.results) ? (msg.results as unknown[]) : [])].some(isBadReading);
  return rows.map((row) => {
    const own = typeName(row.dataTypeNodeId) ?? typeName(row.dataType) ?? typeName(row.datatype);
    // What a read leaves beside a value is the type of the tag that it came from, not a wish for this one.
    const [stated, left] = isReading(row) ? [undefined, own] : [own, undefined];
    const indexRange = row.indexRange ?? msg.indexRange;
    return {
      nodeId: addressText(row.nodeId),
      // The null of a bad reading is no value, and must not blank a tag.
      value: row.value === null && (holdsFailures || isBadReading(row)) ? undefined : row.value,
      attributeId: parseAttribute([row.attributeId, msg.attributeId].find(isGiven) ?? 'Value'),
      dataType: stated ?? configured ?? (isReading(msg) ? undefined : fromMessage),
      typeHint: left ?? fromMessage,
      indexRange: isGiven(indexRange) ? addressText(indexRange) : undefined,
      sourceTimestamp: settings.sendTimestamp ? (row.sourceTimestamp ?? msg.sourceTimestamp ?? Date.now()) : undefined,
    };
  });
}

function rowsOf(msg: Message, settings: WriteSettings): Row[] {
  const { payload, items } = msg;
  const single = (): Row[] => {
    const row = isRecord(payload) && isReading(payload) && 'value' in payload ? payload : { value: payload };
    return [{ ...row, nodeId: addressFor(msg, settings, { readsOnly: false }) }];
  };
  if (settings.nodeId !== '' || isGiven(msg.nodeId)) return single();
  if (Array.isArray(items) && items.length > 0)
    return items.map((item, index) => withValue(item, index, items.length, payload));
  if (Array.isArray(payload) && payload.some(isItem)) return payload.map(asRow);
  if (isItem(payload)) return [payload];
  if (looksLikeAddress(msg.topic)) return single();
  if (Array.isArray(payload) && payload.length === 0) return [];
  if (!isRecord(payload) || !Object.keys(payload).some(looksLikeAddress)) throw missingAddress();
  return Object.entries(payload).map(([nodeId, value]) => ({ nodeId, value }));
}

function asRow(entry: unknown): Row {
  return isRecord(entry) ? entry : { nodeId: entry };
}

/** A row without a value takes it from the payload: by its name or address, by its position, or whole if it is alone. */
function withValue(item: unknown, index: number, count: number, payload: unknown): Row {
  const row = asRow(item);
  if (row.value !== undefined) return row;
  if (isRecord(payload)) {
    const key = [row.name, row.nodeId].find((each) => typeof each === 'string' && Object.hasOwn(payload, each));
    if (typeof key === 'string') return { ...row, value: payload[key] };
  }
  if (Array.isArray(payload) && payload.length === count) return { ...row, value: payload[index] as unknown };
  return count === 1 ? { ...row, value: payload } : row;
}

function isReading(row: Row): boolean {
  return 'statusCode' in row && 'sourceTimestamp' in row;
}

function isBadReading(row: unknown): boolean {
  return isRecord(row) && isReading(row) && typeof row.statusCode === 'string' && isBad(row.statusCode);
}

function typeName(given: unknown): string | undefined {
  if (!isGiven(given) || given === 'auto' || given === 'Null') return undefined;
  return typeof given === 'number' ? (BUILT_IN_TYPES[given] ?? String(given)) : addressText(given);
}

export interface WriteSummary {
  /** The properties for the message. */
  outcome: { statusCode: string; results: (Omit<WriteResult, 'fault'> & { message: string })[] };
  written: number;
  /** Transient only if nothing was written and every item is worth another try. */
  error?: PlantbusError;
}

export function summarizeWrite(results: WriteResult[]): WriteSummary {
  for (const { statusCode } of results) tagWrites.add(1, statusCode);
  const faults = results.flatMap(({ fault }) => fault ?? []);
  const written = results.length - faults.length;
  const outcome = {
    statusCode: results.find(({ fault }) => fault)?.statusCode ?? 'Good',
    results: results.map(({ fault, ...result }) => ({ ...result, message: fault?.message ?? 'Written.' })),
  };
  const worst = faults.find(({ code }) => code === 'OPCUA_OUTCOME_UNKNOWN') ?? faults[0];
  if (!worst) return { outcome, written };
  if (written > 0) {
    const message = `${faults.length} of ${results.length} writes failed. ${worst.message}`;
    return { outcome, written, error: new PlantbusError('OPCUA_WRITE_PARTIAL', message) };
  }
  const message = results.length > 1 ? `All ${results.length} writes failed. ${worst.message}` : worst.message;
  return { outcome, written, error: fromFault({ ...worst, message, transient: faults.every((f) => f.transient) }) };
}
