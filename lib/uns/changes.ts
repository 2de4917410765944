import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { ExactNumber, stringifyJson } from '../core/json';
import { isRecord } from '../core/records';

/** A longer value is remembered by its hash, so the state's size follows the number of topics alone. */
const MAX_KEPT_LENGTH = 40;

export interface LastValue {
  fingerprint: string;
  /** When it fired, in epoch milliseconds. */
  firedAt: number;
}

export interface ChangeSettings {
  maxTracked: number;
  /** Missing or 0 is for ever. */
  stateTtlMs: number | undefined;
}

/** Remembers each topic's last value. A topic that is forgotten fires with its next record. */
export class Changes {
  private readonly lasts: LRUCache<string, LastValue>;

  /** `onUpdate` hears of each topic whose state is set or evicted. */
  constructor(
    private readonly settings: ChangeSettings,
    private readonly onUpdate?: (topic: string, last: LastValue | undefined) => void,
  ) {
    this.lasts = new LRUCache({
      max: settings.maxTracked,
      dispose: (_last, topic, reason) => reason === 'evict' && onUpdate?.(topic, undefined),
    });
  }

  isChange(topic: string, value: unknown): boolean {
    const fingerprint = fingerprintOf(value);
    const last = this.lasts.get(topic);
    const now = Date.now();
    if (last?.fingerprint === fingerprint && now - last.firedAt < (this.settings.stateTtlMs || Infinity)) return false;
    const next = { fingerprint, firedAt: now };
    this.lasts.set(topic, next);
    this.onUpdate?.(topic, next);
    return true;
  }

  restore(entries: [string, LastValue][]): void {
    for (const [topic, last] of entries.sort(([, a], [, b]) => a.firedAt - b.firedAt)) this.lasts.set(topic, last);
  }
}

function fingerprintOf(value: unknown): string {
  const text = canonical(value);
  return text.length <= MAX_KEPT_LENGTH
    ? text
    : `#${createHash('sha256').update(text).digest('base64url').slice(0, 27)}`;
}

/**
 * The same text for equal values, whatever the order of their keys. It does not recurse, since another client may send a
 * value that is nested deeper than the call stack allows.
 */
function canonical(root: unknown): string {
  let text = '';
  const open: unknown[] = [root];
  while (open.length > 0) {
    const value = open.pop();
    if (Buffer.isBuffer(value)) {
      text += `<${value.toString('base64')}>`;
    } else if (Array.isArray(value)) {
      text += `[${value.length}]`;
      for (const element of value) open.push(element);
    } else if (isRecord(value) && !(value instanceof ExactNumber)) {
      const names = Object.keys(value).sort();
      text += `{${JSON.stringify(names)}}`;
      for (const name of names) open.push(value[name]);
    } else {
      text += `${stringifyJson(value)};`;
    }
  }
  return text;
}
