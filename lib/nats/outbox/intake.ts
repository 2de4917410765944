import { statfs } from 'node:fs/promises';
import { type PlantbusError, toPlantbusError, transientError } from '../../core/errors';
import type { OutboxSettings } from '../settings';
import type { Store } from './store';

/** LevelDB needs room to open and to delete, so an outbox that filled its disk could never be sent. */
const DISK_RESERVE_BYTES = 64 * 2 ** 20;
const MAX_WRITE_BYTES = 4 * 2 ** 20;
/** More than can wait for the wire, since all of that arrives here at once when the link is lost. */
export const MAX_UNWRITTEN = { messages: 500_000, bytes: 384 * 2 ** 20 };
const DISK_BEHIND = transientError(
  'NATS_BUSY',
  "Too many messages already wait for the outbox's disk. Slow their source.",
);

export interface Writer {
  queued(): void;
  failed(error: PlantbusError): void;
}

interface Append {
  value: Buffer;
  writer: Writer;
}

export interface IntakeEvents {
  onWritten(): void;
  onDropped(reason: 'refused' | 'oldest', count: number, error: PlantbusError): void;
}

/** Writes entries in order and within the limits. All that arrive during one write share the next, and its sync. */
export class Intake {
  /** Appended, and not yet written or refused. */
  pending = 0;
  private pendingBytes = 0;
  private readonly appends: Append[] = [];
  private writing: Promise<void> | undefined;

  constructor(
    private readonly store: Store,
    private readonly settings: OutboxSettings,
    private readonly events: IntakeEvents,
  ) {}

  append(value: Buffer, writer: Writer): void {
    if (this.pending >= MAX_UNWRITTEN.messages || this.pendingBytes >= MAX_UNWRITTEN.bytes) {
      return this.refuse([{ value, writer }], DISK_BEHIND);
    }
    this.pending++;
    this.pendingBytes += value.length;
    this.appends.push({ value, writer });
    this.writing ??= new Promise(setImmediate).then(() => this.writeAll());
  }

  async finish(): Promise<void> {
    await this.writing;
  }

  private async writeAll(): Promise<void> {
    const groupLimit = Math.min(MAX_WRITE_BYTES, this.settings.outboxMaxBytes);
    while (this.appends.length > 0) {
      let bytes = 0;
      const end = this.appends.findIndex(({ value }, index) => (bytes += value.length) > groupLimit && index > 0);
      const group = this.appends.splice(0, end === -1 ? Infinity : end);
      let written = 0;
      let failure: PlantbusError | undefined;
      try {
        written = await this.write(group.map(({ value }) => value));
      } catch (thrown) {
        failure = toPlantbusError(thrown);
      }
      this.pending -= group.length;
      for (const { value } of group) this.pendingBytes -= value.length;
      for (const { writer } of group.slice(0, written)) writer.queued();
      if (written < group.length) this.refuse(group.slice(written), failure ?? this.full('New messages are refused'));
      this.events.onWritten();
    }
    this.writing = undefined;
  }

  /** Gives how many of the values, from the first on, had room. */
  private async write(values: Buffer[]): Promise<number> {
    const { store } = this;
    const { outboxMaxBytes, outboxWhenFull } = this.settings;
    await store.load();
    const size = values.reduce((sum, { length }) => sum + length, 0);
    await this.checkDisk(size);
    if (outboxWhenFull === 'dropOldest' && size <= outboxMaxBytes && store.meta.bytes + size > outboxMaxBytes) {
      const dropped = await store.shrinkTo(outboxMaxBytes - size);
      if (dropped > 0) this.events.onDropped('oldest', dropped, this.full('The oldest messages are dropped'));
    }
    let room = outboxMaxBytes - store.meta.bytes;
    const fitting = values.filter(({ length }) => (room -= length) >= 0);
    if (fitting.length > 0) await store.append(fitting);
    return fitting.length;
  }

  private async checkDisk(size: number): Promise<void> {
    // Some network file systems cannot tell, or say that they have no blocks at all.
    const disk = await statfs(this.store.folder).catch(() => undefined);
    if (!disk || disk.blocks === 0 || disk.bavail * disk.bsize - size >= DISK_RESERVE_BYTES) return;
    throw transientError(
      'NATS_OUTBOX_DISK',
      `The outbox's disk has less than ${DISK_RESERVE_BYTES / 2 ** 20} MiB free. Free space for ${this.store.folder}. What it holds is kept.`,
    );
  }

  private refuse(appends: Append[], error: PlantbusError): void {
    for (const { writer } of appends) writer.failed(error);
    this.events.onDropped('refused', appends.length, error);
  }

  private full(effect: string): PlantbusError {
    return transientError(
      'NATS_OUTBOX_FULL',
      `The outbox is at its limit of ${this.settings.outboxMaxBytes} bytes. ${effect} until NATS takes messages again: mend that, or raise outboxMaxBytes.`,
    );
  }
}
