import type { ConsumerInfo } from 'nats';
import type { PlantbusError } from '../../core/errors';
import type { Unsubscribe } from '../../core/watched';
import type { NatsConnection } from '../connection';
import { API_TIMEOUT_MS } from '../link/jetstream-api';
import type { Session } from '../link/session';
import type { Outgoing } from '../message';
import { measuredConsumers } from '../metrics';
import type { Trigger, TriggerEvents } from './delivery';
import { type DurableSettings, ensureDurable } from './durable';
import { keepTrying } from './keep-trying';
import { Puller } from './puller';
import { Slot } from './slot';
import { type AckChannel, Slots } from './slots';

const CLOSE_GRACE_MS = 3000;

/** A durable pull consumer that comes back by itself, whatever happens to the link, the consumer or its stream. */
export class DurableConsumer implements Trigger {
  readonly name: string;
  backlog = 0;
  private readonly slots: Slots;
  private readonly unfollow: Unsubscribe;
  /** The consumer as it was last seen, and on which session. */
  private bound: { session: Session; consumer: ConsumerInfo } | undefined;
  private puller: Puller | undefined;
  private session: Session | undefined;
  private interrupt = new AbortController();
  /** Outcomes that came while the link was down: no more than there are slots. */
  private readonly untold = new Map<Slot, string>();
  private isClosed = false;

  constructor(
    private readonly connection: NatsConnection,
    private readonly settings: DurableSettings,
    private readonly events: TriggerEvents,
  ) {
    connection.requireJetStream();
    this.name = settings.durable;
    const channel: AckChannel = {
      tell: (slot, text) => this.tell(slot, text),
      tellAndWait: (slot, text) => this.tellAndWait(slot, text),
      onFreed: () => this.puller?.wake(),
    };
    this.slots = new Slots(settings, connection.deadLetters, channel, events);
    this.unfollow = connection.state.subscribe(() => this.follow());
    this.follow();
    measuredConsumers.add(this);
  }

  get inFlight(): number {
    return this.slots.size;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.unfollow();
    this.interrupt.abort();
    measuredConsumers.delete(this);
    await Promise.all([this.puller?.close(), this.slots.close(CLOSE_GRACE_MS)]);
  }

  private follow(): void {
    const { session } = this.connection;
    if (session === this.session) return;
    this.session = session;
    this.interrupt.abort();
    this.interrupt = new AbortController();
    this.puller?.stop();
    if (session) void this.consume(session, this.interrupt.signal);
  }

  private consume(session: Session, interrupted: AbortSignal): Promise<void> {
    return keepTrying(
      interrupted,
      () => this.pullUntilStopped(session, interrupted),
      (error) => session.isOpen && this.events.onFault(error),
    );
  }

  private async pullUntilStopped(session: Session, interrupted: AbortSignal): Promise<PlantbusError | undefined> {
    const consumer = await ensureDurable(session, this.connection.streams, this.settings);
    if (interrupted.aborted) return undefined;
    this.bound = { session, consumer };
    this.backlog = consumer.num_pending;
    const untold = [...this.untold];
    this.untold.clear();
    // Confirmed before the first pull, or that would fetch the same messages again, or later ones first.
    await Promise.all(untold.map(([slot, text]) => this.tellAndWait(slot, text)));
    if (interrupted.aborted) return undefined;

    const freeSlots = (): number => this.settings.maxInFlight - this.slots.size;
    const puller = new Puller(session, consumer, freeSlots, (message) => {
      this.connection.traffic.received++;
      const slot = new Slot(message, consumer);
      this.backlog = slot.backlog;
      this.slots.take(slot);
    });
    this.puller = puller;
    this.events.onListening();
    const error = await puller.stopped;
    if (!this.isClosed) await puller.close();
    return error;
  }

  private tell(slot: Slot, text: string): void {
    const session = this.sessionFor(slot);
    if (session) session.send(ackMessage(slot, text));
    else if (text !== '+WPI' && !this.bound?.session.isOpen) this.untold.set(slot, text);
  }

  private async tellAndWait(slot: Slot, text: string): Promise<unknown> {
    const session = this.sessionFor(slot);
    if (!session) return this.tell(slot, text);
    return session.request(ackMessage(slot, text), API_TIMEOUT_MS).catch(() => undefined);
  }

  /** An ack names a message only by its number, which on a consumer that was made again may be another message's. */
  private sessionFor({ consumer }: Slot): Session | undefined {
    const { bound } = this;
    return bound?.session.isOpen && bound.consumer.created === consumer.created ? bound.session : undefined;
  }
}

function ackMessage({ ackSubject }: Slot, text: string): Outgoing {
  return { subject: ackSubject, data: Buffer.from(text), headers: '', id: undefined };
}
