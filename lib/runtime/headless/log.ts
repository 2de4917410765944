import { inspect } from 'node:util';
import { PlantbusError } from '../../core/errors';

/** What Node-RED hands to a log handler. */
export interface LogEntry {
  level: number;
  msg: unknown;
  type?: string;
  id?: string;
  name?: string;
}

export const LEVELS = { fatal: 10, error: 20, warn: 30, info: 40, debug: 50, trace: 60 } as const;

export function textOf({ msg }: LogEntry): string {
  if (typeof msg === 'string' || msg instanceof PlantbusError) return msg.toString();
  return msg instanceof Error ? (msg.stack ?? msg.message) : inspect(msg, { breakLength: Infinity });
}

export function formatEntry(entry: LogEntry, asJson: boolean): string {
  const timestamp = new Date().toISOString();
  const level = Object.entries(LEVELS).find(([, number]) => number === entry.level)?.[0] ?? 'info';
  const message = textOf(entry).trim();
  const { type, id, name } = entry;
  if (!asJson) return `${timestamp} [${level}] ${type ? `[${type}:${name || id}] ` : ''}${message}`;
  const code = /^([A-Z][A-Z\d]*(?:_[A-Z\d]+)+|UNEXPECTED): /.exec(message)?.[1];
  return JSON.stringify({ timestamp, level, logger: type ?? 'node-red', message, code, node: name || id });
}
