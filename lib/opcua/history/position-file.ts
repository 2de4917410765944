import { readFileSync } from 'node:fs';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { PlantbusError, quote } from '../../core/errors';
import type { Log } from '../../core/log';
import { isRecord } from '../../core/records';
import { Turns } from '../turns';

const VERSION = 1;

export interface PositionSettings<Position> {
  dataDir: string;
  /** The node's id. */
  id: string;
  log: Pick<Log, 'warn'>;
  /**
   * How old a position is at least when it reaches the disk. What was sent up to it may still be on its way to a stream,
   * and after a crash a repeat is better than a hole.
   */
  settleMs: number;
  isPosition(saved: unknown): saved is Position;
  /** Where each tag is now. What it gives is never changed afterwards. */
  current(): Map<string, Position>;
}

/** One node's positions on disk, as `{version, positions: {key: position}}`. The file is replaced whole or not at all. */
export class PositionFile<Position> {
  /** What the file holds, or is about to. */
  saved: Map<string, Position>;
  private readonly file: string;
  private readonly writing = new Turns();
  private timer: NodeJS.Timeout | undefined;
  private hasMoved = false;
  private isQueued = false;
  private hasFailed = false;
  private isClosed = false;

  constructor(private readonly settings: PositionSettings<Position>) {
    // A capital is escaped too, since some file systems would take two ids for one.
    const name = settings.id.replace(/[^a-z0-9-]/g, (char) => `_${char.charCodeAt(0).toString(16)}_`);
    this.file = join(settings.dataDir, 'positions', `${name}.json`);
    this.saved = this.load();
  }

  /** Cheap enough for every batch. */
  moved(): void {
    this.hasMoved = true;
    if (!this.timer && !this.isClosed) this.timer = setTimeout(() => this.settle(), 0);
  }

  /** For a tag's first position, without which a crash would leave no trace of it. */
  addNow(key: string, position: Position): void {
    if (this.saved.has(key)) return;
    this.saved.set(key, position);
    void this.write();
  }

  /** With `isAllDelivered`, the latest positions are saved without the wait. */
  async close(isAllDelivered: boolean): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    if (isAllDelivered && (this.timer || this.hasFailed)) {
      this.saved = this.settings.current();
      void this.write();
    }
    await this.writing.take(() => undefined);
  }

  private settle(): void {
    const positions = this.settings.current();
    const known = new Set(this.saved.keys());
    this.hasMoved = false;
    this.timer = setTimeout(() => {
      for (const [key, first] of this.saved) if (!known.has(key) && !positions.has(key)) positions.set(key, first);
      this.saved = positions;
      this.timer = undefined;
      void this.write();
      if (this.hasMoved) this.moved();
    }, this.settings.settleMs);
  }

  private async write(): Promise<void> {
    if (this.isQueued) return;
    this.isQueued = true;
    await this.writing.take(async () => {
      this.isQueued = false;
      const content = JSON.stringify({ version: VERSION, positions: Object.fromEntries(this.saved) });
      try {
        await mkdir(dirname(this.file), { recursive: true });
        await writeFile(`${this.file}.tmp`, content, { flush: true });
        await rename(`${this.file}.tmp`, this.file);
        this.hasFailed = false;
      } catch (error) {
        this.hasFailed = true;
        const cause = `The position cannot be saved (${(error as NodeJS.ErrnoException).code}), so a restart may repeat or miss samples`;
        this.settings.log.warn(this.fault('UNWRITABLE', cause, 'Make room for, and allow writing to,'));
      }
    });
  }

  private load(): Map<string, Position> {
    let content: unknown;
    try {
      content = JSON.parse(readFileSync(this.file, 'utf8').replace(/^\uFEFF/, ''));
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT' || code === 'ENOTDIR') return new Map();
      if (code)
        throw this.fault('UNREADABLE', `The saved position cannot be read (${code})`, 'Allow reading, or delete');
    }
    const { version, positions } = isRecord(content) ? content : { version: undefined, positions: undefined };
    if (typeof version === 'number' && version > VERSION) {
      throw this.fault(
        'UNREADABLE',
        'The position was saved by a newer Plantbus',
        'Install that release again, or delete',
      );
    }
    const entries = isRecord(positions) ? Object.entries(positions) : [];
    const sound = entries.filter((entry): entry is [string, Position] => this.settings.isPosition(entry[1]));
    if (!isRecord(positions) || sound.length < entries.length) {
      const cause = 'The saved position is damaged, so reading starts anew, and may repeat or miss samples';
      this.settings.log.warn(this.fault('DAMAGED', cause, 'Check the disk that holds'));
    }
    return new Map(sound);
  }

  private fault(kind: 'UNWRITABLE' | 'UNREADABLE' | 'DAMAGED', cause: string, remedy: string): PlantbusError {
    return new PlantbusError(`OPCUA_POSITION_${kind}`, `${cause}. ${remedy} ${quote(this.file, 400)}.`);
  }
}
