import { LRUCache } from 'lru-cache';
import type { Rate } from './rate';
import { Refusal } from './refusal';

/** Beyond this many clients, the one that has been quiet the longest is forgotten. */
export const MAX_CLIENTS = 10_000;

interface Window {
  endsAt: number;
  used: number;
}

/** Counts each client's requests in a window that opens with its first. */
export class RateLimiter {
  private readonly windows = new LRUCache<string, Window>({ max: MAX_CLIENTS });

  constructor(private readonly rate: Rate) {}

  /** Throws a refusal if the client has used up its window. `cost` is what this request uses. */
  admit(address: string, cost = 1): void {
    const now = performance.now();
    const client = clientOf(address);
    let window = this.windows.get(client);
    if (!window || window.endsAt <= now) {
      if (cost === 0) return;
      window = { endsAt: now + this.rate.windowMs, used: 0 };
      this.windows.set(client, window);
    }
    if (window.used >= this.rate.count) {
      throw new Refusal(
        'rate_limited',
        `More than ${this.rate.count} requests came from one address within ${this.rate.windowMs / 1000} s. ` +
          'Wait as long as Retry-After says.',
        ['Retry-After', String(Math.ceil((window.endsAt - now) / 1000))],
      );
    }
    window.used += cost;
  }
}

/** One IPv6 subscriber owns a whole /64, and could use a new address for every request. */
function clientOf(address: string): string {
  if (!address.includes(':')) return address;
  if (address.includes('.')) return address.slice(address.lastIndexOf(':') + 1);
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean));
  const zeros = new Array<string>(Math.max(8 - head.length - tail.length, 0)).fill('0');
  return [...head, ...zeros, ...tail]
    .slice(0, 4)
    .map((group) => parseInt(group, 16))
    .join(':');
}
