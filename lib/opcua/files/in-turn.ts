import { until } from '../../core/watched';
import type { OpcuaClient } from '../client';
import { notConnected } from '../faults';
import { monotonicMs } from '../protocol';
import { Turns } from '../turns';

const queues = new WeakMap<OpcuaClient, Map<string, { turns: Turns; length: number }>>();

/**
 * Runs work on a file after all earlier work on it, from any node of the connection, since a file that is open for
 * writing refuses everyone else. Work may wait long for its turn. For a lost link it waits only until `timeoutMs` after
 * it came, so that an outage does not store up old writes.
 */
export async function inTurn<T>(
  client: OpcuaClient,
  key: string,
  timeoutMs: number,
  work: () => Promise<T>,
): Promise<T> {
  const deadline = monotonicMs() + timeoutMs;
  const byKey = queues.get(client) ?? new Map<string, { turns: Turns; length: number }>();
  const queue = byKey.get(key) ?? { turns: new Turns(), length: 0 };
  queues.set(client, byKey.set(key, queue));
  const isDelayed = queue.length++ > 0;
  try {
    return await queue.turns.take(async () => {
      if (isDelayed) await connectedBy(client, deadline);
      return work();
    });
  } finally {
    if (--queue.length === 0) byKey.delete(key);
  }
}

async function connectedBy({ state }: OpcuaClient, deadline: number): Promise<void> {
  await until(state, ({ kind }) => kind === 'connected' || kind === 'closed', Math.max(0, deadline - monotonicMs()));
  const { current } = state;
  if (current.kind !== 'connected') throw notConnected(current.kind === 'disconnected' ? current.error : undefined);
}
