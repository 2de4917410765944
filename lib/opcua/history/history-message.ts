/** Reads which history a message asks for. */
import { PlantbusError } from '../../core/errors';
import { isGiven } from '../../core/records';
import type { Values } from '../../settings/field';
import { isItem, leavesOf } from '../address-trees';
import { addressesIn, type AddressSettings, checkedAddress, missingAddress } from '../message-address';
import { settingsIn } from '../message-settings';
import { rangeFields } from './fields';

/** OPC UA's time 0 means "no time", and its last is the end of the year 9999. */
export const EARLIEST_MS = Date.UTC(1601, 0, 1) + 1;
const LATEST_MS = Date.UTC(9999, 11, 31);
const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d))?$/i;

type Message = Record<string, unknown>;
type Item = { nodeId: string; name: string };

export interface HistoryPlan extends Values<typeof rangeFields> {
  items: Item[];
  startTime: number | undefined;
  endTime: number | undefined;
}

export function planHistory(
  msg: Message,
  settings: AddressSettings & Values<typeof rangeFields> & { items: Item[] },
): HistoryPlan {
  const own = settings.items.length > 0 ? settings.items : settings.nodeId || undefined;
  const tree = (own === undefined || settings.allowOverride ? addressesIn(msg, own !== undefined) : undefined) ?? own;
  const items = (tree === undefined ? [] : leavesOf(tree)).map(({ entry, path }) => ({
    nodeId: checkedAddress(entry),
    name: (isItem(entry) && typeof entry.name === 'string' && entry.name) || path,
  }));
  if (items.length === 0) throw missingAddress();
  const { lookbackMs, aggregate, resampleMs } = { ...settings, ...settingsIn(msg, rangeFields) };
  const [startTime, endTime] = [timeIn(msg, 'startTime'), timeIn(msg, 'endTime')];
  if (startTime !== undefined && endTime !== undefined && startTime > endTime) {
    throw new PlantbusError('OPCUA_MESSAGE_INVALID', 'msg.startTime is after msg.endTime. Swap them.');
  }
  return { items, startTime, endTime, lookbackMs: Math.ceil(lookbackMs), aggregate, resampleMs: Math.ceil(resampleMs) };
}

function timeIn(msg: Message, name: 'startTime' | 'endTime'): number | undefined {
  if (!isGiven(msg[name])) return undefined;
  const ms = Math.floor(epochOf(msg[name]));
  if (ms >= EARLIEST_MS && ms <= LATEST_MS) return ms;
  const message = `msg.${name} is not a time. Give a Date, epoch milliseconds, or ISO 8601 with an offset, such as 2026-03-01T08:00:00Z.`;
  throw new PlantbusError('OPCUA_MESSAGE_INVALID', message);
}

function epochOf(given: unknown): number {
  if (typeof given === 'number') return given;
  // A Function node has a Date class of its own.
  if (Object.prototype.toString.call(given) === '[object Date]') return (given as Date).getTime();
  const text = typeof given === 'string' ? given.trim() : '';
  if (/^\d{9,}$/.test(text)) return Number(text);
  const day = ISO.exec(text)?.[1];
  // Date would turn the 30th of February into a day in March.
  return day && new Date(day).getUTCDate() === Number(day.slice(-2)) ? Date.parse(text) : NaN;
}
