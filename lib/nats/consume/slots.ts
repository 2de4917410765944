import { setMaxListeners } from 'node:events';
import { LRUCache } from 'lru-cache';
import { PlantbusError, toPlantbusError, transientError } from '../../core/errors';
import { Fifo } from '../../core/fifo';
import { pause } from '../../core/time';
import { until, Watched } from '../../core/watched';
import { backoffDelay } from '../../delivery/backoff';
import { createReceipt, type FailedNode, type Receipt } from '../../delivery/receipt';
import type { DeadLetterStore } from '../letters/store';
import { consumed } from '../metrics';
import { noOutcome, type PayloadReader, payloadReader, type TriggerEvents, type TriggerReceipt } from './delivery';
import type { DurableSettings } from './durable';
import type { Slot } from './slot';

const RETRY_DELAY = { initialDelayMs: 1000, maxDelayMs: 60_000, multiplier: 2, jitter: 0.1 };
const LETTER_RETRY_MS = 2000;
const MIN_REMEMBERED = 1000;

export interface AckChannel {
  /** While the link is down, it keeps the outcome for when the link is back. */
  tell(slot: Slot, text: string): void;
  /** Resolves once the server has acted on it, or cannot be reached. */
  tellAndWait(slot: Slot, text: string): Promise<unknown>;
  onFreed(): void;
}

/** Takes each delivery of one consumer through the flow, and tells the server what became of it. */
export class Slots {
  private readonly occupied = new Map<string, Slot>();
  /** Slots kept for a message that the server is about to deliver again. */
  private reserved = 0;
  /** In the flow, oldest first, with the time by which each must be settled. */
  private readonly running = new Map<Receipt, number>();
  /** Arrived for a request that had been given up, when no slot was free. */
  private readonly surplus = new Fifo<Slot>();
  /** If an ack is lost with the link, the message comes again, and must not run again. */
  private readonly finished: LRUCache<string, true>;
  private readonly read: PayloadReader;
  private readonly closing = new AbortController();
  private readonly isEmpty = new Watched(true);
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly settings: DurableSettings,
    private readonly letters: DeadLetterStore,
    private readonly channel: AckChannel,
    private readonly events: TriggerEvents,
  ) {
    this.read = payloadReader(settings);
    this.finished = new LRUCache({ max: Math.max(2 * settings.maxInFlight, MIN_REMEMBERED) });
    setMaxListeners(0, this.closing.signal);
    this.timer = setInterval(() => this.sweep(), Math.min(settings.ackWaitMs / 8, 1000));
  }

  get size(): number {
    return this.occupied.size + this.reserved;
  }

  take(slot: Slot): void {
    const twin = this.occupied.get(slot.deliveryId);
    if (twin) {
      [twin.ackSubject, twin.consumer] = [slot.ackSubject, slot.consumer];
    } else if (slot.deliveryCount > 1 && this.finished.has(slot.deliveryId)) {
      this.channel.tell(slot, '+ACK');
    } else if (this.closing.signal.aborted) {
      this.channel.tell(slot, '-NAK');
    } else {
      this.occupied.set(slot.deliveryId, slot);
      if (this.occupied.size === 1) this.isEmpty.set(false);
      if (this.occupied.size > this.settings.maxInFlight) this.surplus.push(slot);
      else this.start(slot);
    }
  }

  /** Gives the flow time to finish, and hands the rest back, so that a replica or the next deploy gets it at once. */
  async close(graceMs: number): Promise<void> {
    this.closing.abort();
    for (const slot of this.surplus.takeAll()) this.handBack(slot);
    await until(this.isEmpty, (isEmpty) => isEmpty, graceMs);
    clearInterval(this.timer);
    for (const slot of this.occupied.values()) this.handBack(slot);
  }

  private start(slot: Slot): void {
    const payload = slot.unfit(this.settings) ?? this.read(slot.message.data);
    if (payload instanceof PlantbusError) return void this.bury(slot, payload, this.events.node);
    const output = slot.output(payload);
    if (this.settings.ackMode === 'flow') output.receipt = this.receiptFor(slot);
    else this.finish(slot, '+ACK', 'accepted');
    this.events.onMessage(output);
  }

  private receiptFor(slot: Slot): TriggerReceipt {
    const isLast = slot.deliveryCount >= this.settings.maxDeliveries;
    const receipt = createReceipt(this.events.node.type, slot.deliveryId, (outcome) => {
      this.running.delete(receipt);
      if (outcome.kind === 'accept') this.finish(slot, '+ACK', 'accepted');
      else if (outcome.kind === 'retry' && !isLast) void this.retry(slot);
      else void this.bury(slot, outcome.error, outcome.node ?? this.events.node);
    });
    this.running.set(receipt, performance.now() + this.settings.ackWaitMs);
    return Object.assign(receipt, {
      original: () => slot.original(),
      isBeingRetried: () => !isLast && receipt.outcome()?.kind === 'retry',
    });
  }

  /**
   * The message keeps its slot while it waits. So with one slot, a later command cannot overtake it, and a destination
   * that is down does not turn a whole stream into dead letters at full speed.
   */
  private async retry(slot: Slot): Promise<void> {
    consumed.add(1, this.settings.durable, 'retried');
    const delayMs = backoffDelay(RETRY_DELAY, slot.deliveryCount);
    await pause(delayMs, this.closing.signal);
    // After a deploy nothing keeps the slot, so only a delivery that is due at once stays ahead of later ones.
    if (this.closing.signal.aborted) return this.handBack(slot);
    this.reserved++;
    this.free(slot);
    await this.channel.tellAndWait(slot, '-NAK');
    this.reserved--;
    this.channel.onFreed();
  }

  /** The original ends only once its letter is stored. Until then it keeps its slot, and the letter is tried again. */
  private async bury(slot: Slot, error: PlantbusError, node: FailedNode): Promise<void> {
    const letter = { ...slot.original(), reason: error.message, code: error.code, node };
    // A letter about a letter would come back to this consumer, without end.
    while (!this.letters.isLetter(slot.message.subject)) {
      try {
        await this.letters.store(letter);
        break;
      } catch (thrown) {
        const text = `A dead letter could not be stored, so its message waits. ${toPlantbusError(thrown).message}`;
        this.events.log.error(transientError('NATS_LETTER_NOT_STORED', text));
        await pause(LETTER_RETRY_MS, this.closing.signal);
        if (this.closing.signal.aborted) return this.handBack(slot);
      }
    }
    this.events.log.warn(error);
    this.finish(slot, '+TERM', 'dead_letter');
  }

  private finish(slot: Slot, text: string, outcome: string): void {
    this.channel.tell(slot, text);
    this.finished.set(slot.deliveryId, true);
    consumed.add(1, this.settings.durable, outcome);
    this.free(slot);
  }

  private handBack(slot: Slot): void {
    if (this.occupied.has(slot.deliveryId)) this.channel.tell(slot, '-NAK');
    this.free(slot);
  }

  private free(slot: Slot): void {
    if (!this.occupied.delete(slot.deliveryId)) return;
    if (this.occupied.size === 0) this.isEmpty.set(true);
    const next = this.surplus.shift();
    if (next) queueMicrotask(() => this.start(next));
    this.channel.onFreed();
  }

  /** The trigger keeps the deadline itself, and keeps the server from redelivering what it still holds. */
  private sweep(): void {
    const now = performance.now();
    const { ackWaitMs } = this.settings;
    let error: PlantbusError | undefined;
    for (const [receipt, deadline] of this.running) {
      if (deadline > now) break;
      this.events.log.warn((error ??= noOutcome(ackWaitMs)));
      receipt.settle({ kind: 'retry', error });
    }
    for (const slot of this.occupied.values()) {
      if (now - slot.touchedAt < ackWaitMs / 4) continue;
      slot.touchedAt = now;
      this.channel.tell(slot, '+WPI');
    }
  }
}
