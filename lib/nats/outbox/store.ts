import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { ClassicLevel } from 'classic-level';
import { messageOf, PlantbusError, transientError } from '../../core/errors';
import { connectionClosed } from '../errors';
import { decodeEntry, type Entry, ENTRY_KEYS, entryKey, FORMAT_VERSION, type Meta, META_KEY } from './entry';

type Database = ClassicLevel<string, Buffer>;
type Limit = { messages: number; bytes: number };

/** LevelDB maps each open table into memory, so the fewest and smallest that it allows keep the process small. */
const TUNING = { maxOpenFiles: 74, maxFileSize: 2 ** 20, cacheSize: 2 ** 20 };
/** Deleted entries take disk space until their files are compacted. */
const COMPACT_AFTER_BYTES = 16 * 2 ** 20;

/** The outbox's LevelDB. Its operations run one at a time, and each changes entries and totals in one atomic write. */
export class Store {
  meta: Meta = { version: FORMAT_VERSION, last: 0, depth: 0, bytes: 0 };
  oldestAt: number | undefined;
  /** No entry has this number or a lower one. Reads start here, past the tombstones. */
  private floor = 0;
  private uncompactedBytes = 0;
  private database: Database | undefined;
  private turn: Promise<unknown>;
  private isClosed = false;

  /** `previous` is the closing of whatever had the folder before. */
  constructor(
    readonly folder: string,
    previous: Promise<unknown>,
  ) {
    this.turn = previous;
  }

  /** The folder is made by the first write, so a connection that never queues leaves nothing on disk. */
  get exists(): boolean {
    return existsSync(join(this.folder, 'CURRENT'));
  }

  /** Makes the totals known. */
  load(): Promise<void> {
    return this.run(() => Promise.resolve());
  }

  /** The entries after a number, oldest first: at least one if there is any. */
  read(after: number, limit: Limit): Promise<Entry[]> {
    return this.run((database) => readEntries(database, Math.max(after, this.floor), limit));
  }

  /** Resolves once they are on the disk itself. */
  append(values: readonly Buffer[]): Promise<void> {
    return this.run(async (database) => {
      const meta = { ...this.meta };
      const batch = database.batch();
      for (const value of values) {
        batch.put(entryKey(++meta.last), value);
        meta.depth++;
        meta.bytes += value.length;
      }
      await batch.put(META_KEY, Buffer.from(JSON.stringify(meta))).write({ sync: true });
      this.meta = meta;
      this.oldestAt ??= Date.now();
    });
  }

  /** Not synced: an entry that a power cut brings back is sent again with its id. */
  remove(entries: readonly Entry[]): Promise<void> {
    return this.run((database) => this.delete(database, entries));
  }

  /** Deletes the oldest entries until no more than this many bytes are left, and gives their count. */
  shrinkTo(bytes: number): Promise<number> {
    return this.run(async (database) => {
      const depthBefore = this.meta.depth;
      while (this.meta.bytes > bytes) {
        let excess = this.meta.bytes - bytes;
        const oldest = await readEntries(database, this.floor, { messages: 10_000, bytes: Math.min(excess, 2 ** 23) });
        const surplus = oldest.filter(({ size }) => (excess -= size) + size > 0);
        await this.delete(database, surplus);
      }
      return depthBefore - this.meta.depth;
    });
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.turn.then(() => this.closeDatabase());
  }

  private run<T>(operation: (database: Database) => Promise<T>): Promise<T> {
    // Opening it again would lock the next owner out.
    if (this.isClosed) return Promise.reject(connectionClosed());
    const result = this.turn.then(async () => {
      try {
        return await operation(this.database ?? (await this.open()));
      } catch (error) {
        // A failed write can leave half a record in the log, behind which later ones would be lost. Opening starts a new log.
        await this.closeDatabase();
        throw storeError(error, this.folder);
      }
    });
    this.turn = result.catch(() => undefined);
    return result;
  }

  private async open(): Promise<Database> {
    const { ClassicLevel: Level } = await import('classic-level');
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    const database = (this.database = new Level<string, Buffer>(this.folder, { ...TUNING, valueEncoding: 'buffer' }));
    await database.open();
    const saved = await database.get(META_KEY);
    const meta = saved ? (JSON.parse(saved.toString()) as Meta) : this.meta;
    if (meta.version !== FORMAT_VERSION) {
      throw transientError(
        'NATS_OUTBOX_VERSION',
        `The outbox has format ${meta.version}, and this Plantbus reads only ${FORMAT_VERSION}. It is left as it is in ${this.folder}: upgrade Plantbus to send it.`,
      );
    }
    this.meta = meta;
    await this.findOldest(database);
    return database;
  }

  private async closeDatabase(): Promise<void> {
    const { database } = this;
    this.database = undefined;
    await database?.close().catch(() => undefined);
  }

  private async delete(database: Database, entries: readonly Entry[]): Promise<void> {
    const meta = { ...this.meta };
    const batch = database.batch();
    for (const { number, size } of entries) {
      // It was dropped for space while it was being sent.
      if (number <= this.floor) continue;
      batch.del(entryKey(number));
      meta.depth--;
      meta.bytes -= size;
    }
    await batch.put(META_KEY, Buffer.from(JSON.stringify(meta))).write();
    this.uncompactedBytes += this.meta.bytes - meta.bytes;
    this.meta = meta;
    await this.findOldest(database);
    if (meta.depth > 0 || this.uncompactedBytes < COMPACT_AFTER_BYTES) return;
    this.uncompactedBytes = 0;
    database.compactRange(ENTRY_KEYS.gt, entryKey(meta.last)).catch(() => undefined);
  }

  private async findOldest(database: Database): Promise<void> {
    const [oldest] = await readEntries(database, this.floor, { messages: 1, bytes: 0 });
    this.oldestAt = oldest?.queuedAt;
    this.floor = oldest ? oldest.number - 1 : this.meta.last;
    // Totals that a damaged file has put out of step come right again here.
    if (!oldest) this.meta = { ...this.meta, depth: 0, bytes: 0 };
  }
}

async function readEntries(database: Database, after: number, limit: Limit): Promise<Entry[]> {
  const range = { gt: entryKey(after), lt: ENTRY_KEYS.lt, limit: limit.messages };
  const iterator = database.iterator({ ...range, highWaterMarkBytes: limit.bytes });
  try {
    return (await iterator.nextv(limit.messages)).map(decodeEntry);
  } finally {
    await iterator.close();
  }
}

function storeError(thrown: unknown, folder: string): PlantbusError {
  if (thrown instanceof PlantbusError) return thrown;
  const cause = thrown instanceof Error && thrown.cause instanceof Error ? thrown.cause : thrown;
  if ((cause as { code?: unknown }).code === 'LEVEL_LOCKED') {
    return transientError(
      'NATS_OUTBOX_LOCKED',
      `Another process has the outbox open. Give each Node-RED its own user directory (${folder}).`,
    );
  }
  return transientError(
    'NATS_OUTBOX_DISK',
    `The outbox cannot use its disk (${messageOf(cause).replace(/^IO error: .*: /, '')}). Free space, or check the rights on ${folder}. What it holds is kept.`,
  );
}
