import type { StreamInfo } from './covering-stream';
import type { ReadMessage, Start } from './cursor';

const NS_PER_SECOND = 1_000_000_000n;

/** How far a stream has been read. It holds across reconnects, and across a stream that is lost and made again. */
export class Position {
  private created: string;
  private sequence: number;
  private storedAtNs: string;
  /** While each subject's last message is still being read: the sequence at which those end. */
  private lastsEndAt: number | undefined;

  constructor({ created, state }: StreamInfo, start: 'new' | 'last') {
    const [createdNs, lastNs] = [toNs(created), toNs(state.last_ts)];
    this.created = created;
    this.sequence = start === 'new' ? state.last_seq : 0;
    this.storedAtNs = String(start === 'new' && lastNs > createdNs ? lastNs : createdNs);
    this.lastsEndAt = start === 'last' && state.messages > 0 ? state.last_seq : undefined;
  }

  /** Where the next cursor starts. */
  startIn(info: StreamInfo): Start {
    if (this.lastsEndAt !== undefined) return 'lastPerSubject';
    // Sequences count anew in a stream that was made again or restored, while times go on.
    return this.appliesTo(info) ? { sequence: this.sequence + 1 } : { time: toIso(BigInt(this.storedAtNs) + 1n) };
  }

  /** Takes note of the cursor that was opened at that start. */
  opened(info: StreamInfo, { floor, pending }: { floor: number; pending: number }): void {
    if (!this.appliesTo(info)) {
      this.created = info.created;
      this.sequence = this.lastsEndAt === undefined ? Math.min(floor, info.state.last_seq) : 0;
    }
    if (this.lastsEndAt === undefined) return;
    this.lastsEndAt = info.state.last_seq;
    if (pending === 0) this.leaveLasts();
  }

  /** False for a message that has been read before, as when the last messages are read a second time. */
  advance({ sequence, storedAtNs, pending }: ReadMessage): boolean {
    const isNew = sequence > this.sequence;
    if (isNew) [this.sequence, this.storedAtNs] = [sequence, storedAtNs];
    if (this.lastsEndAt !== undefined && (pending === 0 || sequence >= this.lastsEndAt)) this.leaveLasts();
    return isNew;
  }

  private leaveLasts(): void {
    this.sequence = Math.max(this.sequence, this.lastsEndAt ?? 0);
    this.lastsEndAt = undefined;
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
