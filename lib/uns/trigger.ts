import type { PlantbusError } from '../core/errors';
import type { Log } from '../core/log';
import { Follower } from '../nats/read/follower';
import { ChangeStore } from './change-store';
import { Changes, type ChangeSettings } from './changes';
import type { Namespace } from './namespace';
import { matcherOf, patternFilters } from './pattern';
import { type StoredRecord, storedRecordOf } from './record';
import { qualified, toTopic } from './topic';

export interface TriggerSettings extends ChangeSettings {
  topics: string[];
  mode: 'always' | 'onChange';
  persistState: boolean;
  start: 'new' | 'last';
}

export interface TriggerEvents {
  /** Names the persistent state, so it must be the same after a restart. */
  id: string;
  log: Log;
  onRecord(record: StoredRecord): void;
  onListening(): void;
  onFault(error: PlantbusError): void;
}

/** Reports each record of the matching topics once, in the order of storing. Gives the function that ends it. */
export function startTrigger(
  namespace: Namespace,
  settings: TriggerSettings,
  events: TriggerEvents,
): () => Promise<void> {
  const patterns = settings.topics.map((pattern) => qualified(namespace.name, pattern));
  const matches = matcherOf(patterns);
  const isOnChange = settings.mode === 'onChange';
  const store =
    isOnChange && settings.persistState ? new ChangeStore(namespace.connection, events.id, events.log) : undefined;
  const changes = isOnChange ? new Changes(settings, store?.update) : undefined;
  let unloaded = store;

  const follower = new Follower(namespace.stream, {
    filters: subjectFilters(namespace, patterns),
    start: settings.start,
    beforeReading: (session) =>
      unloaded?.load(session).then((entries) => {
        changes?.restore(entries);
        unloaded = undefined;
      }),
    onMessage(message) {
      const topic = toTopic(message.subject);
      if (!matches(topic)) return;
      const record = storedRecordOf(message, topic);
      if (!changes || changes.isChange(topic, record.value)) events.onRecord(record);
    },
    onListening: () => events.onListening(),
    onFault: (error) => events.onFault(error),
  });
  return async () => {
    follower.close();
    await store?.close();
  };
}

/** The namespace's own level holds no records, and a single filter is the server's fast path. */
function subjectFilters({ name }: Namespace, patterns: string[]): string[] {
  const depth = name.split('/').length;
  return patternFilters(patterns).filter((filter) => filter.split('.').length > depth);
}
