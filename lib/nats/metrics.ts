import { defineCounter, defineGauge, defineHistogram, type Reading } from '../metrics/registry';

export const reconnects = defineCounter('nats_reconnects_total', 'Attempts to reconnect to NATS.', ['result']);
export const deadLetters = defineCounter('dead_letters_total', 'Dead letters stored.', ['event_type']);
export const outboxDrops = defineCounter('outbox_dropped_total', 'Messages that the outbox gave up.', ['reason']);
export const consumed = defineCounter('consumer_messages_total', 'JetStream deliveries.', ['consumer', 'outcome']);
export const publishDuration = defineHistogram(
  'publish_duration_seconds',
  'Time until the server confirmed a publish.',
  [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5],
);

export interface MeasuredConnection {
  readonly name: string;
  readonly labels: Record<string, string>;
  readonly isConnected: boolean;
  readonly outbox: { readonly current: { depth: number; bytes: number; oldestAt: number | undefined } };
  /** `key` is the same for connections that share one store. */
  readonly deadLetters: { readonly key: string; count(): Promise<number> };
}

export interface MeasuredConsumer {
  readonly name: string;
  readonly inFlight: number;
  /** Messages that the stream still holds for it, as of its last delivery. */
  readonly backlog: number;
}

export const measuredConnections = new Set<MeasuredConnection>();
export const measuredConsumers = new Set<MeasuredConsumer>();

type DefineGauge<T> = (name: string, help: string, read: (source: T) => number) => void;

function gaugeOf<T extends { name: string }>(label: string, sources: Set<T>): DefineGauge<T> {
  return (name, help, read) => {
    defineGauge(name, help, [label], () => {
      // Names need not be unique, and two readings under one label would hide each other.
      const totals = new Map<string, number>();
      for (const source of sources) totals.set(source.name, (totals.get(source.name) ?? 0) + read(source));
      return [...totals].map(([key, value]) => ({ value, labels: { [label]: key } }));
    });
  };
}

const perConnection = gaugeOf('connection', measuredConnections);
perConnection('nats_connected', '1 while the connection is up.', ({ isConnected }) => Number(isConnected));
perConnection('outbox_depth', 'Messages in the outbox.', ({ outbox }) => outbox.current.depth);
perConnection('outbox_bytes', 'Size of the outbox before compression.', ({ outbox }) => outbox.current.bytes);
perConnection('outbox_oldest_age_seconds', 'Age of the oldest message in the outbox.', ({ outbox }) => {
  const { oldestAt } = outbox.current;
  return oldestAt === undefined ? 0 : Math.max(Date.now() - oldestAt, 0) / 1000;
});

const perConsumer = gaugeOf('consumer', measuredConsumers);
perConsumer('consumer_in_flight', 'JetStream messages that the flow has not settled.', ({ inFlight }) => inFlight);
perConsumer('consumer_backlog', 'JetStream messages not yet delivered.', ({ backlog }) => backlog);

defineGauge('nats_connection_label', 'The labels of each connection.', ['connection', 'key', 'value'], () =>
  [...measuredConnections].flatMap(({ name, labels }) =>
    Object.entries(labels).map(([key, value]): Reading => ({ value: 1, labels: { connection: name, key, value } })),
  ),
);

defineGauge('dead_letter_queue_depth', 'Dead letters in store.', [], async () => {
  const stores = new Map([...measuredConnections].map(({ deadLetters: store }) => [store.key, store]));
  const counts = await Promise.all([...stores.values()].map((store) => store.count()));
  return [{ value: counts.reduce((sum, count) => sum + count, 0) }];
});
