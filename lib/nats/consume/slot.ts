import type { ConsumerInfo } from 'nats';
import { PlantbusError } from '../../core/errors';
import { IsoTime } from '../../core/iso-time';
import type { Letter } from '../letters/letter';
import { headerRecord, type Incoming } from '../message';
import type { TriggerMessage } from './delivery';
import type { DurableSettings } from './durable';

const storedTime = new IsoTime();

/** The count of deliveries, the stream's sequence, the consumer's, the time of storing in ns, and the messages pending. */
export function deliveryFacts({ replyTo }: Incoming): string[] {
  // They follow $JS.ACK.<stream>.<consumer>, which may have a domain and an account before the stream.
  const tokens = replyTo.split('.');
  return tokens.slice(tokens.length === 9 ? 4 : 6);
}

/** A JetStream message from its arrival until the server has been told its outcome. */
export class Slot {
  /** Messages that the stream still held for the consumer. */
  readonly backlog: number;
  /** Holds the time of storing, since a stream that is made again counts from 1 again. */
  readonly deliveryId: string;
  readonly deliveryCount: number;
  ackSubject: string;
  /** When the server last heard that this message is being worked on. */
  touchedAt = performance.now();
  private readonly sequence: number;
  private readonly storedAt: number;

  constructor(
    readonly message: Incoming,
    public consumer: ConsumerInfo,
  ) {
    const [count, sequence, , nanos = '', pending] = deliveryFacts(message);
    this.sequence = Number(sequence);
    this.storedAt = Number(nanos.slice(0, -6));
    this.backlog = Number(pending);
    this.deliveryId = `${consumer.stream_name}:${consumer.name}:${sequence}:${nanos}`;
    this.deliveryCount = Number(count);
    this.ackSubject = message.replyTo;
  }

  /** Why it must become a dead letter without running, whatever its payload. */
  unfit({ maxDeliveries, maxAgeMs }: DurableSettings): PlantbusError | undefined {
    if (this.deliveryCount > maxDeliveries) {
      return new PlantbusError(
        'NATS_DELIVERIES_EXHAUSTED',
        `The message was delivered ${maxDeliveries} times and never settled, as when Node-RED stops during the flow. Replay it if it is still wanted.`,
      );
    }
    if (maxAgeMs === 0 || Date.now() - this.storedAt <= maxAgeMs) return undefined;
    return new PlantbusError(
      'NATS_MESSAGE_EXPIRED',
      `The message was older than maxAgeMs of ${maxAgeMs}, so it did not run. Replay it if it is still wanted.`,
    );
  }

  output(payload: unknown): TriggerMessage {
    const { sequence, deliveryCount } = this;
    const { subject, headers } = this.message;
    const timestamp = storedTime.format(this.storedAt) as string;
    const stream = this.consumer.stream_name;
    return {
      topic: subject,
      payload,
      nats: { subject, headers: headerRecord(headers), stream, sequence, deliveryCount, timestamp },
    };
  }

  original(): Omit<Letter, 'reason' | 'code'> {
    const { data, subject: originalSubject, headers: originalHeaders } = this.message;
    // A consumer that is made again may fail the same message after its first letter was purged.
    const id = `${this.deliveryId} ${this.consumer.created}`;
    return { id, data, originalSubject, originalHeaders, deliveries: this.deliveryCount };
  }
}
