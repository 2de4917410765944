import type { PlantbusError } from '../../core/errors';
import { noResponders, timedOut } from '../errors';
import type { Incoming, Outgoing } from '../message';
import { Deadlines } from './deadlines';

/** Something that was sent, and waits for the server. */
export interface Waiter {
  readonly subject: string;
  readonly deadline: number;
  /** False if it only waits for the server to have read it. */
  readonly needsReply: boolean;
  /** False if this is not the awaited answer, as when a subscriber replies to a JetStream publish. */
  accept(reply: Incoming): boolean;
  fail(error: PlantbusError): void;
}

export function waiterFor(
  { subject }: Outgoing,
  needsReply: boolean,
  timeoutMs: number,
  resolve: (reply: Incoming) => void,
  fail: (error: PlantbusError) => void,
): Waiter {
  const accept = (reply: Incoming): boolean => {
    if (reply.status?.code === 503) fail(noResponders(subject));
    else resolve(reply);
    return true;
  };
  return { subject, deadline: performance.now() + timeoutMs, needsReply, accept, fail };
}

/** Everything that waits on one session, in the order of sending. */
export class Pending {
  private readonly waiters = new Map<number, Waiter>();
  private readonly deadlines = new Deadlines((now) => this.sweep(now));
  private lastToken = 0;

  add(waiter: Waiter): number {
    this.waiters.set(++this.lastToken, waiter);
    this.deadlines.watch(waiter.deadline);
    return this.lastToken;
  }

  answer(token: number, reply: Incoming): void {
    if (this.waiters.get(token)?.accept(reply)) this.waiters.delete(token);
  }

  fail(token: number, error: PlantbusError): void {
    const waiter = this.waiters.get(token);
    this.waiters.delete(token);
    waiter?.fail(error);
  }

  failWhere(test: (waiter: Waiter) => boolean, errorFor: (waiter: Waiter) => PlantbusError): void {
    const failed: Waiter[] = [];
    for (const [token, waiter] of this.waiters) {
      if (!test(waiter)) continue;
      this.waiters.delete(token);
      failed.push(waiter);
    }
    for (const waiter of failed) waiter.fail(errorFor(waiter));
  }

  end(error: PlantbusError): void {
    this.deadlines.stop();
    this.failWhere(
      () => true,
      () => error,
    );
  }

  private sweep(now: number): void {
    let error: { subject: string; value: PlantbusError } | undefined;
    this.failWhere(
      ({ deadline }) => deadline <= now,
      // Building an error costs more than a publish, and a whole window may time out at once.
      ({ subject }) => (error = error?.subject === subject ? error : { subject, value: timedOut(subject) }).value,
    );
    for (const { deadline } of this.waiters.values()) this.deadlines.watch(deadline);
  }
}
