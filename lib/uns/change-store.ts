import { createHash } from 'node:crypto';
import { toPlantbusError } from '../core/errors';
import type { Log } from '../core/log';
import { pause } from '../core/time';
import type { NatsConnection } from '../nats/connection';
import type { Session } from '../nats/link/session';
import { decodePayload, type Outgoing } from '../nats/message';
import { Cursor } from '../nats/read/cursor';
import type { LastValue } from './changes';

const STREAM = { name: 'PLANTBUS_UNS_STATE', subjects: ['_plantbus.uns.state.>'], maxMessagesPerSubject: 1 };
/** A change rewrites one part and not the whole state, and an evicted topic leaves nothing behind in the stream. */
const PARTS = 64;
const WRITE_PAUSE_MS = 200;
const RETRY_MS = 1000;
const WRITE = { jetstream: true, mayQueue: false, timeoutMs: 3000 };

type SavedEntry = [topic: string, fingerprint: string, firedAt: number];

/** Keeps one trigger's last values in JetStream. */
export class ChangeStore {
  private readonly prefix: string;
  private readonly parts = Array.from({ length: PARTS }, () => new Map<string, LastValue>());
  private readonly unsaved = new Set<number>();
  private saving: Promise<void> | undefined;
  private readonly closing = new AbortController();

  constructor(
    private readonly connection: NatsConnection,
    nodeId: string,
    private readonly log: Log,
  ) {
    this.prefix = `_plantbus.uns.state.${createHash('sha256').update(nodeId).digest('hex').slice(0, 32)}`;
    connection.streams.declare(STREAM, { onDemand: true });
  }

  async load(session: Session): Promise<[string, LastValue][]> {
    await this.connection.streams.restore(session, ({ name }) => name === STREAM.name);
    const cursor = await Cursor.open(session, STREAM.name, [`${this.prefix}.*`], 'lastPerSubject');
    await cursor.readPending(({ data }) => {
      const saved = decodePayload(data, 'auto');
      for (const [topic, fingerprint, firedAt] of Array.isArray(saved) ? saved.filter(isSavedEntry) : []) {
        this.parts[partOf(topic)]?.set(topic, { fingerprint, firedAt });
      }
    });
    return this.parts.flatMap((part) => [...part]);
  }

  readonly update = (topic: string, last: LastValue | undefined): void => {
    const index = partOf(topic);
    if (last) this.parts[index]?.set(topic, last);
    else this.parts[index]?.delete(topic);
    this.unsaved.add(index);
    this.saving ??= this.saveAll();
  };

  /** Makes one last try to save. */
  async close(): Promise<void> {
    this.closing.abort();
    await this.saving;
  }

  private async saveAll(): Promise<void> {
    const { signal } = this.closing;
    // The message goes out first: after a crash in between, it fires again instead of never.
    await new Promise(setImmediate);
    while (this.unsaved.size > 0) {
      const isLastTry = signal.aborted;
      const isSaved = await this.save();
      if (isLastTry) break;
      await pause(isSaved ? WRITE_PAUSE_MS : RETRY_MS, signal);
    }
    this.saving = undefined;
  }

  private async save(): Promise<boolean> {
    const indexes = [...this.unsaved];
    this.unsaved.clear();
    try {
      await this.connection.publish(
        indexes.map((index) => this.messageOf(index)),
        WRITE,
      );
      return true;
    } catch (error) {
      for (const index of indexes) this.unsaved.add(index);
      // The connection reports an outage itself.
      if (this.connection.isConnected) this.log.warn(toPlantbusError(error));
      return false;
    }
  }

  private messageOf(index: number): Outgoing {
    const saved = [...(this.parts[index] ?? [])].map(([topic, last]): SavedEntry => [
      topic,
      last.fingerprint,
      last.firedAt,
    ]);
    return { subject: `${this.prefix}.${index}`, data: Buffer.from(JSON.stringify(saved)), headers: '', id: undefined };
  }
}

function isSavedEntry(entry: unknown): entry is SavedEntry {
  return Array.isArray(entry) && entry.map((member) => typeof member).join() === 'string,string,number';
}

/** FNV-1a. It is part of the stored format: another hash would leave old entries in parts that nothing rewrites. */
function partOf(topic: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < topic.length; at++) hash = Math.imul(hash ^ topic.charCodeAt(at), 0x01000193);
  return (hash >>> 8) % PARTS;
}
