import type { PlantbusError } from '../../core/errors';
import type { FailedNode } from '../../delivery/receipt';
import type { Outgoing } from '../message';
import { publishDuration } from '../metrics';
import type { Ack } from './window';

export interface PublishOptions {
  jetstream: boolean;
  /** Whether an outage sends the messages to the outbox instead of failing them. */
  mayQueue: boolean;
  timeoutMs: number;
  /** How long they may stay in the outbox. 0 or missing is for ever. */
  maxAgeMs?: number;
  /** Named in the dead letter, if a queued message becomes one. */
  node?: FailedNode;
  /** A message that is too large is listed in the result, and fails the call only if all are. */
  skipsOversized?: boolean;
}

/** For several messages: the subject and the place of the last, and the size of all. */
export interface PublishResult {
  subject: string;
  /** Bytes of the payload. */
  messageSize: number;
  jetstream: boolean;
  published: boolean;
  queued?: true;
  stream?: string;
  sequence?: number;
  duplicate?: boolean;
  oversized?: Map<Outgoing, PlantbusError>;
}

/** The messages of one call. It settles when each of them has, and fails if any of them did. */
export class Batch {
  readonly startedAt = performance.now();
  private readonly result: PublishResult;
  private remaining: number;
  private error: PlantbusError | undefined;

  constructor(
    private readonly messages: readonly Outgoing[],
    readonly options: PublishOptions,
    private readonly resolve: (result: PublishResult) => void,
    private readonly reject: (error: PlantbusError) => void,
  ) {
    let messageSize = 0;
    for (const { data } of messages) messageSize += data.length;
    this.remaining = messages.length;
    this.result = {
      subject: messages.at(-1)?.subject ?? '',
      messageSize,
      jetstream: options.jetstream,
      published: true,
    };
    if (this.remaining === 0) resolve(this.result);
  }

  confirmed(message: Outgoing, ack: Ack | undefined): void {
    const { result } = this;
    if (ack) {
      if (message === this.messages.at(-1)) [result.stream, result.sequence] = [ack.stream, ack.seq];
      result.duplicate = result.duplicate !== false && ack.duplicate === true;
    }
    this.countOne();
  }

  queued(): void {
    this.result.published = false;
    this.result.queued = true;
    this.countOne();
  }

  /** For a message that was refused by itself. */
  refused(message: Outgoing, error: PlantbusError): void {
    if (!this.options.skipsOversized || !error.tooLarge) return this.failed(error);
    const oversized = (this.result.oversized ??= new Map()).set(message, error);
    return oversized.size === this.messages.length ? this.failed(error) : this.countOne();
  }

  failed(error: PlantbusError): void {
    this.error ??= error;
    this.countOne();
  }

  private countOne(): void {
    if (--this.remaining > 0) return;
    if (this.error) return this.reject(this.error);
    if (this.result.published) publishDuration.observe((performance.now() - this.startedAt) / 1000);
    this.resolve(this.result);
  }
}
