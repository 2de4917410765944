import type { NatsConnection as Client } from 'nats';
import { NO_BYTES } from '../message';

const SLAB_BYTES = 128 * 1024;
const MAX_UTF8_BYTES_PER_UNIT = 3;
const CARRIAGE_RETURN = 0x0d;
const LINE_FEED = 0x0a;

/** What the library keeps private. */
interface Protocol {
  outbound: unknown;
  flushPending(): void;
}

/**
 * Takes the place of the library's send buffer, so that its commands and our publishes stay in one order. The library
 * writes to the socket after each callback, and Node-RED runs each message in a callback of its own. This writes once
 * for a turn of the event loop, and builds each frame in place.
 */
export class Outbound {
  private readonly protocol: Protocol;
  /** What lies before `start` belongs to the socket, so a full slab is replaced and never used again. */
  private slab = NO_BYTES;
  private start = 0;
  private end = 0;
  private isScheduled = false;

  constructor(client: Client) {
    this.protocol = (client as Client & { protocol: Protocol }).protocol;
    this.protocol.flushPending();
    this.protocol.outbound = this;
  }

  /** `block` is a header block of `blockBytes` bytes, or empty. */
  publish(subject: string, reply: string | undefined, block: string, blockBytes: number, data: Buffer): void {
    const route = reply ? `${subject} ${reply}` : subject;
    const head =
      block === ''
        ? `PUB ${route} ${data.length}\r\n`
        : `HPUB ${route} ${blockBytes} ${blockBytes + data.length}\r\n${block}`;
    this.reserve(head.length * MAX_UTF8_BYTES_PER_UNIT + data.length + 2);
    this.end += this.slab.write(head, this.end);
    this.append(data);
    this.slab[this.end++] = CARRIAGE_RETURN;
    this.slab[this.end++] = LINE_FEED;
    this.schedule();
  }

  // The library calls the next five.

  fill(...chunks: Uint8Array[]): void {
    this.reserve(chunks.reduce((sum, { length }) => sum + length, 0));
    for (const chunk of chunks) this.append(chunk);
    this.schedule();
  }

  size(): number {
    return this.end - this.start;
  }

  length(): number {
    return this.size();
  }

  drain(): Uint8Array {
    const bytes = this.slab.subarray(this.start, this.end);
    this.reset();
    return bytes;
  }

  reset(): void {
    this.start = this.end;
  }

  private append(bytes: Uint8Array): void {
    this.slab.set(bytes, this.end);
    this.end += bytes.length;
  }

  private reserve(bytes: number): void {
    if (this.end + bytes <= this.slab.length) return;
    // If this sends nothing, the link is gone, and it never comes back on the same client.
    this.protocol.flushPending();
    this.slab = Buffer.allocUnsafeSlow(Math.max(bytes, SLAB_BYTES));
    this.start = this.end = 0;
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(this.flush);
  }

  private readonly flush = (): void => {
    this.isScheduled = false;
    this.protocol.flushPending();
  };
}
