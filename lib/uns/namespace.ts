import { createHash } from 'node:crypto';
import { PlantbusError, toPlantbusError } from '../core/errors';
import type { Log } from '../core/log';
import { withDeadline } from '../core/time';
import type { Unsubscribe } from '../core/watched';
import type { NatsConnection } from '../nats/connection';
import { getMessage } from '../nats/link/jetstream-api';
import { CoveringStream } from '../nats/read/covering-stream';
import { Limiter } from './limiter';
import type { Query } from './query';
import { TopicIndex } from './topic-index';
import { toSubject } from './topic';

const RECORDS_PER_TOPIC = 1000;
/** Each query may hold a consumer on the server. */
const QUERIES_AT_ONCE = 8;
/** A reply holds a whole record, and the server drops a client that has 64 MiB waiting for it. */
export const LOOK_UPS_AT_ONCE = 24;

const opened = new WeakMap<NatsConnection, Map<string, Namespace>>();

/** One topic tree on one connection. All its users share this, and with it the index of its topics. */
export class Namespace {
  readonly stream: CoveringStream;
  readonly index: TopicIndex;
  private readonly queries = new Limiter(QUERIES_AT_ONCE);
  private readonly lookUps = new Limiter(LOOK_UPS_AT_ONCE);

  private constructor(
    readonly connection: NatsConnection,
    readonly name: string,
  ) {
    const fallback = { name: streamNameOf(name), maxMessagesPerSubject: RECORDS_PER_TOPIC };
    this.stream = new CoveringStream(connection, `${toSubject(name)}.>`, fallback);
    this.index = new TopicIndex(this.stream.subject);
  }

  static of(connection: NatsConnection, name: string): Namespace {
    const byName = opened.get(connection) ?? new Map<string, Namespace>();
    const namespace = byName.get(name) ?? new Namespace(connection, name);
    opened.set(connection, byName.set(name, namespace));
    return namespace;
  }

  /** The namespaces that nodes have used on the connection. */
  static namesOn(connection: NatsConnection): string[] {
    return [...(opened.get(connection)?.keys() ?? [])];
  }

  /** Has the stream made when it is missing, now and after each reconnect. */
  keepStream(log: Log): Unsubscribe {
    return this.stream.prepareWith((session) =>
      this.stream.ensure(session).catch((thrown: unknown) => {
        const error = toPlantbusError(thrown);
        // A user with narrow rights may be allowed to publish and nothing else.
        if (session.isOpen && error.code !== 'NATS_PERMISSION_DENIED') log.warn(error);
      }),
    );
  }

  /** Runs work that reads the stream. The time includes the wait for its turn. */
  query<T>(timeoutMs: number, work: (query: Query) => Promise<T>): Promise<T> {
    const timeUp = new AbortController();
    const { signal } = timeUp;
    const result = this.queries.run(signal, async () => {
      const session = await this.connection.ready(timeoutMs);
      return work({ session, stream: await this.stream.info(session), signal });
    });
    return withDeadline(result, timeoutMs, () => {
      timeUp.abort();
      return new PlantbusError(
        'UNS_TIMEOUT',
        `The namespace did not answer within ${timeoutMs} ms. Check the server's load, or raise the timeout.`,
        { transient: true, timedOut: true },
      );
    });
  }

  /** A subject's oldest or current message. Undefined if it has none any more. */
  lookUp(
    { session, stream, signal }: Query,
    subject: string,
    which: 'oldest' | 'current',
  ): ReturnType<typeof getMessage> {
    const wanted = which === 'current' ? { last_by_subj: subject } : { seq: 1, next_by_subj: subject };
    return this.lookUps.run(signal, () => getMessage(session, stream.config.name, wanted));
  }
}

/** `UNS_mHv1_0`. Where the name alone could stand for two namespaces, a hash tells them apart. */
function streamNameOf(namespace: string): string {
  const readable = `UNS_${namespace.slice(0, 64).replace(/[^A-Za-z\d-]/g, '_')}`;
  if (/^[A-Za-z\d.-]{1,64}$/.test(namespace)) return readable;
  return `${readable}_${createHash('sha256').update(namespace).digest('hex').slice(0, 8)}`;
}
