import { AckPolicy, type ConsumerConfig, type ConsumerInfo, DeliverPolicy } from 'nats';
import type { PlantbusError } from '../../core/errors';
import { filterCovering } from '../../template/subject-syntax';
import { Puller } from '../consume/puller';
import { deliveryFacts } from '../consume/slot';
import { streamUnavailable } from '../errors';
import { callApi, toNanos } from '../link/jetstream-api';
import type { Session } from '../link/session';
import type { Incoming } from '../message';

const BATCH = 1000;
/** The server removes a cursor that nobody has pulled from for this long, as after a crash. */
const INACTIVE_MS = 30_000;
const STALL_CHECK_MS = 500;
const ASK_AGAIN_MS = 600;

export interface ReadMessage extends Pick<Incoming, 'subject' | 'headers' | 'data'> {
  sequence: number;
  /** Epoch nanoseconds by the server's clock, as digits. */
  storedAtNs: string;
  /** Matching messages that were stored after it when it was sent. */
  pending: number;
}

export type Start = { sequence: number } | { time: string } | 'lastPerSubject';

/** nats-server 2.9 takes one filter. It ignores a list of them, and sends the whole stream. */
export function takesFilters({ version }: Session, filters: readonly string[]): boolean {
  return filters.length <= 1 || !version.startsWith('2.9.');
}

/** Reads a stream in order, on one session, through a consumer that takes no acks and leaves nothing behind. */
export class Cursor {
  private puller: Puller | undefined;
  private received = 0;
  private isClosed = false;

  private constructor(
    private readonly session: Session,
    private readonly consumer: ConsumerInfo,
  ) {}

  /** The filters must not overlap. Unless the server `takesFilters`, it also gives messages that match none of them. */
  static async open(session: Session, stream: string, filters: string[], start: Start): Promise<Cursor> {
    const config: Partial<ConsumerConfig> = {
      ...(filters.length > 1 && takesFilters(session, filters)
        ? { filter_subjects: filters }
        : { filter_subject: filterCovering(filters) }),
      ...startConfig(start),
      ack_policy: AckPolicy.None,
      inactive_threshold: toNanos(INACTIVE_MS),
      mem_storage: true,
      num_replicas: 1,
    };
    const create = async (): Promise<Cursor> =>
      new Cursor(session, await callApi(session, `CONSUMER.CREATE.${stream}`, { stream_name: stream, config }));
    return session.client.info?.cluster ? firstToOpen(create) : create();
  }

  /** The messages that lay ahead when it was opened. */
  get pending(): number {
    return this.consumer.num_pending;
  }

  /** It starts after this sequence. */
  get floor(): number {
    return this.consumer.delivered.stream_seq;
  }

  /** Reads on, new messages too, until it is closed or breaks. Resolves with the fault, unless that is routine. */
  follow(onMessage: (message: ReadMessage) => void, batch = (): number => BATCH): Promise<PlantbusError | undefined> {
    const { session } = this;
    const puller = new Puller(session, this.consumer, batch, (message) => {
      if (this.isClosed) return;
      const [, sequence, ownSequence, storedAtNs = '', pending] = deliveryFacts(message);
      // A cluster can lose a delivery between its servers. Reading on would skip that message.
      if (Number(ownSequence) !== ++this.received) return this.close();
      const { subject, headers, data } = message;
      onMessage({ subject, headers, data, sequence: Number(sequence), storedAtNs, pending: Number(pending) });
    });
    this.puller = puller;
    const close = (): void => this.close();
    session.ended.addEventListener('abort', close);
    return puller.stopped.finally(() => {
      session.ended.removeEventListener('abort', close);
      close();
    });
  }

  /** Reads the messages that lay ahead when it was opened, and closes. */
  async readPending(onMessage: (message: ReadMessage) => void, signal?: AbortSignal): Promise<void> {
    if (this.pending === 0) return this.close();
    let isComplete = false;
    const complete = (): void => {
      isComplete = true;
      this.close();
    };
    const stallCheck = setInterval(() => {
      if (signal?.aborted) this.close();
      else void this.hasNoMore().then((hasNoMore) => hasNoMore && complete());
    }, STALL_CHECK_MS);
    try {
      const error = await this.follow(
        (message) => {
          onMessage(message);
          if (message.pending === 0 || this.received === this.pending) complete();
        },
        () => Math.min(BATCH, this.pending - this.received),
      );
      if (!isComplete) throw error ?? streamUnavailable(this.consumer.stream_name, 'a read was cut short');
    } finally {
      clearInterval(stallCheck);
    }
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    void this.puller?.close();
    this.call('DELETE').catch(() => undefined);
  }

  /** Messages that expire or are purged during a read never come. */
  private hasNoMore(): Promise<boolean> {
    return this.call('INFO').then(
      ({ num_pending: pending, delivered }) => pending === 0 && delivered.consumer_seq === this.received,
      () => false,
    );
  }

  private call(operation: string): Promise<ConsumerInfo> {
    return callApi(this.session, `CONSUMER.${operation}.${this.consumer.stream_name}.${this.consumer.name}`);
  }
}

/**
 * A cluster may place a consumer on a server that has just died, and then never answers. So this asks again until the
 * first request times out, and closes all but the first cursor that opens.
 */
function firstToOpen(create: () => Promise<Cursor>): Promise<Cursor> {
  return new Promise((resolve, reject) => {
    let isSettled = false;
    const settle = (): void => {
      isSettled = true;
      clearInterval(timer);
    };
    const ask = (): void =>
      void create().then(
        (cursor) => {
          if (isSettled) cursor.close();
          settle();
          resolve(cursor);
        },
        (error: Error) => {
          settle();
          reject(error);
        },
      );
    const timer = setInterval(ask, ASK_AGAIN_MS);
    ask();
  });
}

function startConfig(start: Start): Partial<ConsumerConfig> {
  if (start === 'lastPerSubject') return { deliver_policy: DeliverPolicy.LastPerSubject };
  return 'time' in start
    ? { deliver_policy: DeliverPolicy.StartTime, opt_start_time: start.time }
    : { deliver_policy: DeliverPolicy.StartSequence, opt_start_seq: start.sequence };
}
