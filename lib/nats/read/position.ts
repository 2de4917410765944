import type { StreamInfo } from './covering-stream';
import type { ReadMessage, Start } from './cursor';

const NS_PER_SECOND = 1_000_000_000n;

/** How far a stream has been read. It holds across reconnects, and across a stream that is lost and made again. */
export class Position {
  private created: string;
  private sequence: number;
  private storedAtNs: string;
  /** While each subject's last message up to `sequence` is still due: how far those have been given. */
  private lastsGivenTo: number | undefined;

  constructor({ created, state }: StreamInfo, start: 'new' | 'last') {
    const [createdNs, lastNs] = [toNs(created), toNs(state.last_ts)];
    this.created = created;
    this.sequence = state.last_seq;
    this.storedAtNs = String(lastNs > createdNs ? lastNs : createdNs);
    this.lastsGivenTo = start === 'last' && state.messages > 0 ? 0 : undefined;
  }

  get areLastsDue(): boolean {
    return this.lastsGivenTo !== undefined;
  }

  /** False for one that has been given before, and for one that was stored since the start and so comes in its turn. */
  takeLast(info: StreamInfo, { sequence, storedAtNs }: ReadMessage): boolean {
    const isLater = this.appliesTo(info) ? sequence > this.sequence : BigInt(storedAtNs) > BigInt(this.storedAtNs);
    if (isLater || sequence <= (this.lastsGivenTo ?? Infinity)) return false;
    this.lastsGivenTo = sequence;
    return true;
  }

  leaveLasts(): void {
    this.lastsGivenTo = undefined;
  }

  /** Where the next cursor starts. */
  startIn(info: StreamInfo): Start {
    // Sequences count anew in a stream that was made again or restored, while times go on.
    return this.appliesTo(info) ? { sequence: this.sequence + 1 } : { time: toIso(BigInt(this.storedAtNs) + 1n) };
  }

  /** Takes note of the cursor that was opened at that start. */
  opened(info: StreamInfo, { floor }: { floor: number }): void {
    if (this.appliesTo(info)) return;
    this.created = info.created;
    this.sequence = Math.min(floor, info.state.last_seq);
  }

  /** False for a message that has been read before. */
  advance({ sequence, storedAtNs }: ReadMessage): boolean {
    if (sequence <= this.sequence) return false;
    this.sequence = sequence;
    this.storedAtNs = storedAtNs;
    return true;
  }

  private appliesTo({ created, state }: StreamInfo): boolean {
    return created === this.created && state.last_seq >= this.sequence;
  }
}

function toNs(time: string): bigint {
  const fraction = /\.(\d+)/.exec(time)?.[1] ?? '';
  return BigInt(Math.floor(Date.parse(time) / 1000)) * NS_PER_SECOND + BigInt(fraction.padEnd(9, '0'));
}

function toIso(ns: bigint): string {
  const second = new Date(Number(ns / NS_PER_SECOND) * 1000).toISOString().slice(0, 19);
  return `${second}.${String(ns % NS_PER_SECOND).padStart(9, '0')}Z`;
}
