import { listSubjects } from '../nats/read/covering-stream';
import { Cursor, type ReadMessage, takesFilters } from '../nats/read/cursor';
import { cursorBeforeNewest } from '../nats/read/newest';
import { subjectProblem } from '../template/subject-syntax';
import { topicFilter } from './pattern';
import type { Query } from './query';
import { type StoredRecord, storedRecordOf } from './record';
import { toTopic } from './topic';

export interface HistoryRequest {
  topic: string;
  limit: number;
  /** Epoch milliseconds, both included. */
  range?: { from: number; to: number };
}

export interface History {
  records: (StoredRecord & { retain: boolean })[];
  count: number;
  topic: string;
  fetchMode: 'recent' | 'range';
}

/** A topic's newest records: those stored last, or in a range those with the latest timestamps of their own. */
export async function fetchHistory(query: Query, { topic, limit, range }: HistoryRequest): Promise<History> {
  const { session, stream, signal } = query;
  const { filters, isExact } = await filtersOf(query, topic);
  let currentId = 0;
  const read = async (isAllNeeded: boolean, onMessage: (message: ReadMessage) => void): Promise<void> => {
    if (filters.length === 0) return;
    const cursor = await (isAllNeeded || !isExact
      ? Cursor.open(session, stream.config.name, filters, { sequence: 1 })
      : cursorBeforeNewest(session, stream, filters, limit));
    await cursor.readPending((message) => {
      if (!isExact && toTopic(message.subject) !== topic) return;
      currentId = message.sequence;
      onMessage(message);
    }, signal);
  };

  let records: StoredRecord[];
  if (range) {
    const best = new Best<{ time: number; record: StoredRecord }>(
      limit,
      (a, b) => b.time - a.time || b.record.id - a.record.id,
    );
    await read(true, (message) => {
      const record = storedRecordOf(message, topic);
      const time = Date.parse(record.timestamp);
      if (time >= range.from && time <= range.to) best.offer({ time, record });
    });
    records = best.take().map(({ record }) => record);
  } else {
    const best = new Best<ReadMessage>(limit, (a, b) => b.sequence - a.sequence);
    await read(false, (message) => best.offer(message));
    records = best.take().map((message) => storedRecordOf(message, topic));
  }
  return {
    records: records.map((record) => ({ ...record, retain: record.id === currentId })),
    count: records.length,
    topic,
    fetchMode: range ? 'range' : 'recent',
  };
}

/** The topic's own subjects, where a filter can name them. It cannot if an MQTT client put a wildcard or a tab into one. */
async function filtersOf({ session, stream }: Query, topic: string): Promise<{ filters: string[]; isExact: boolean }> {
  const filter = topicFilter(topic);
  if (!filter.includes('*')) return { filters: [filter], isExact: true };
  const subjects = (await listSubjects(session, stream.config.name, filter)).filter((each) => toTopic(each) === topic);
  const isExact = takesFilters(session, subjects) && !subjects.some((subject) => subjectProblem(subject));
  return { filters: isExact ? subjects : [filter], isExact };
}

/** Keeps the first `count` by an order, in bounded memory. */
class Best<T> {
  private items: T[] = [];

  constructor(
    private readonly count: number,
    private readonly compare: (a: T, b: T) => number,
  ) {}

  offer(item: T): void {
    if (this.items.push(item) >= 2 * this.count) this.items = this.take();
  }

  take(): T[] {
    return this.items.sort(this.compare).slice(0, this.count);
  }
}
