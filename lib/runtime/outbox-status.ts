import type { Unsubscribe, Watchable } from '../core/watched';
import type { OutboxStats } from '../nats/outbox/outbox';
import type { Status } from './status';

const AGE_UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
] as const;

/** Keeps the depth, the oldest age and the losses of a connection's outbox in a node's status. */
export function showOutbox(status: Status, outbox: Watchable<OutboxStats>): Unsubscribe {
  let ageTimer: NodeJS.Timeout | undefined;
  const show = (): void => {
    const { depth, dropped, oldestAt = Date.now() } = outbox.current;
    if (depth === 0 && dropped === 0) status.note();
    else status.note(dropped > 0 ? 'outboxFull' : 'outbox', { depth, dropped, age: ageText(Date.now() - oldestAt) });
    if (depth > 0) ageTimer ??= setTimeout(tick, 1000).unref();
  };
  const tick = (): void => {
    ageTimer = undefined;
    show();
  };
  const unsubscribe = outbox.subscribe(show);
  show();
  return () => {
    unsubscribe();
    clearTimeout(ageTimer);
  };
}

function ageText(ms: number): string {
  const [unit, size] = AGE_UNITS.find(([, unitMs]) => ms >= 2 * unitMs) ?? ['s', 1000];
  return `${Math.max(Math.floor(ms / size), 0)} ${unit}`;
}
