/** Finds, makes or updates the durable consumer of a trigger. */
import { AckPolicy, type ConsumerConfig, type ConsumerInfo, DeliverPolicy } from 'nats';
import { type PlantbusError, quote, transientError } from '../../core/errors';
import { subjectsOverlap } from '../../template/subject-syntax';
import { isOutage, noStream } from '../errors';
import { callApi, JetStreamError, streamsOn, toNanos, unlessMissing } from '../link/jetstream-api';
import type { Session } from '../link/session';
import type { Streams } from '../streams';
import type { TriggerSettings } from './delivery';

const POLICIES = {
  all: DeliverPolicy.All,
  new: DeliverPolicy.New,
  last: DeliverPolicy.Last,
  lastPerSubject: DeliverPolicy.LastPerSubject,
  sequence: DeliverPolicy.StartSequence,
  time: DeliverPolicy.StartTime,
};
/** The server's limit on unacknowledged messages is for all replicas together. */
const REPLICAS_AT_FULL_SPEED = 8;
const DEFAULT_MAX_ACK_PENDING = 1000;

export interface DurableSettings extends TriggerSettings {
  durable: string;
  stream: string;
  deliver: keyof typeof POLICIES;
  startSequence: number;
  startTime: string;
  maxDeliveries: number;
  maxAgeMs: number;
}

export async function ensureDurable(
  session: Session,
  streams: Streams,
  settings: DurableSettings,
): Promise<ConsumerInfo> {
  const { durable, subject } = settings;
  const stream = await findStream(session, streams, settings);
  const existing = await unlessMissing(callApi<ConsumerInfo>(session, `CONSUMER.INFO.${stream}.${durable}`));
  const config = existing ? updated(existing.config, settings) : created(settings);
  if (existing && config === existing.config) return existing;
  const filter = subject === '>' ? '' : `.${subject}`;
  try {
    return await callApi(session, `CONSUMER.CREATE.${stream}.${durable}${filter}`, { stream_name: stream, config });
  } catch (error) {
    if (!(error instanceof JetStreamError) || isOutage(error)) throw error;
    if (existing) throw conflict(durable, error.description);
    throw transientError(
      'NATS_CONSUMER_NOT_CREATED',
      `The consumer ${quote(durable)} could not be made on ${quote(stream)} (${error.description}). Check the stream and this node's settings.`,
    );
  }
}

async function findStream(session: Session, streams: Streams, { stream, subject }: DurableSettings): Promise<string> {
  if (stream !== '') {
    // A user with narrow rights may be allowed its consumer and nothing else.
    await streams.restore(session, ({ name }) => name === stream).catch(() => undefined);
    return stream;
  }
  let names = await streamsOn(session, subject);
  if (names.length === 0) {
    await streams.restore(session, ({ subjects }) => subjects.some((pattern) => subjectsOverlap(pattern, subject)));
    names = await streamsOn(session, subject);
  }
  const [name, ...others] = names;
  if (name === undefined) throw noStream(subject);
  if (others.length === 0) return name;
  throw transientError(
    'NATS_STREAM_AMBIGUOUS',
    `Several streams hold ${quote(subject)}: ${names.slice(0, 5).join(', ')}. Name one in the stream setting.`,
  );
}

/** The trigger counts deliveries itself. At the server's own limit, a crash on the last one would strand the message. */
function changeable({ subject, ackWaitMs }: DurableSettings): Partial<ConsumerConfig> {
  return { filter_subject: subject, ack_wait: toNanos(ackWaitMs), max_deliver: -1 };
}

function created(settings: DurableSettings): Partial<ConsumerConfig> {
  const { durable, deliver, startSequence, startTime, maxInFlight } = settings;
  const maxAckPending = maxInFlight * REPLICAS_AT_FULL_SPEED;
  return {
    ...changeable(settings),
    durable_name: durable,
    ack_policy: AckPolicy.Explicit,
    deliver_policy: POLICIES[deliver],
    opt_start_seq: deliver === 'sequence' ? startSequence : undefined,
    opt_start_time: deliver === 'time' ? new Date(startTime).toISOString() : undefined,
    max_ack_pending: maxAckPending > DEFAULT_MAX_ACK_PENDING ? maxAckPending : undefined,
  };
}

/** Gives the same object if nothing has to change. What the node has no setting for stays as its owner set it. */
function updated(current: ConsumerConfig, settings: DurableSettings): Partial<ConsumerConfig> {
  const wanted = created(settings);
  const startOf = (config: Partial<ConsumerConfig>): string =>
    [config.deliver_policy, config.opt_start_seq ?? 0, Date.parse(config.opt_start_time ?? '')].join();
  if (current.deliver_subject) throw conflict(settings.durable, 'it is a push consumer');
  if (current.ack_policy !== AckPolicy.Explicit) throw conflict(settings.durable, 'its ack policy is not explicit');
  if (startOf(current) !== startOf(wanted)) {
    throw conflict(settings.durable, `it was made to deliver ${current.deliver_policy}, and its start cannot change`);
  }

  const changes = changeable(settings);
  const limit = current.max_ack_pending ?? -1;
  if (limit > 0 && limit < settings.maxInFlight)
    changes.max_ack_pending = wanted.max_ack_pending ?? DEFAULT_MAX_ACK_PENDING;
  const isSame = Object.entries(changes).every(([name, value]) => current[name as keyof ConsumerConfig] === value);
  return isSame ? current : { ...current, filter_subjects: undefined, backoff: undefined, ...changes };
}

function conflict(durable: string, reason: string): PlantbusError {
  return transientError(
    'NATS_CONSUMER_CONFLICT',
    `The consumer ${quote(durable)} cannot take these settings (${reason}). Change them back, choose a new durable name, or delete the consumer to start afresh.`,
  );
}
