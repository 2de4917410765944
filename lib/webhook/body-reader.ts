import type { IncomingMessage } from 'node:http';
import { Refusal, tooLarge } from './refusal';

/** What all requests in progress may hold together, beyond the first `FREE_BYTES` of each. */
export const SHARED_BYTES = 128 * 1024 * 1024;
/** Senders of large bodies cannot crowd out events of the usual size. */
const FREE_BYTES = 32 * 1024;
const EMPTY: Buffer = Buffer.alloc(0);

let sharedInUse = 0;

export interface BodyListener {
  onBody(body: Buffer): void;
  onRefusal(refusal: Refusal): void;
  onSenderGone(): void;
}

/** Collects a body within its limit. It copies into one buffer, as a list of one-byte chunks would be far larger. */
export class BodyReader {
  private buffer = EMPTY;
  private length = 0;
  private claimed = 0;
  private isReading = true;

  constructor(
    request: IncomingMessage,
    private readonly maxBytes: number,
    private readonly listener: BodyListener,
  ) {
    request.on('data', (chunk: Buffer) => this.take(chunk));
    request.on('end', () => this.finish());
    request.on('error', () => {
      if (this.isReading) listener.onSenderGone();
    });
  }

  /** Counts the bytes as held until `release`, also those that a compressed body has grown to. */
  claim(bytes: number): Refusal | undefined {
    const more = bytes - FREE_BYTES - this.claimed;
    if (more <= 0) return undefined;
    if (sharedInUse + more > SHARED_BYTES) {
      return new Refusal('busy', 'Too many large requests are in progress. Send this one again later.');
    }
    sharedInUse += more;
    this.claimed += more;
    return undefined;
  }

  release(): void {
    this.isReading = false;
    this.buffer = EMPTY;
    sharedInUse -= this.claimed;
    this.claimed = 0;
  }

  private take(chunk: Buffer): void {
    if (!this.isReading) return;
    const length = this.length + chunk.length;
    const refusal = length > this.maxBytes ? tooLarge(this.maxBytes) : this.claim(length);
    if (refusal) return this.listener.onRefusal(refusal);

    if (this.length === 0) {
      this.buffer = chunk;
    } else {
      if (length > this.buffer.length) this.grow(Math.min(2 * length, this.maxBytes));
      chunk.copy(this.buffer, this.length);
    }
    this.length = length;
  }

  private grow(size: number): void {
    const grown = Buffer.allocUnsafe(size);
    this.buffer.copy(grown, 0, 0, this.length);
    this.buffer = grown;
  }

  private finish(): void {
    if (!this.isReading) return;
    const body = this.length === this.buffer.length ? this.buffer : this.buffer.subarray(0, this.length);
    this.isReading = false;
    this.buffer = EMPTY;
    this.listener.onBody(body);
  }
}
