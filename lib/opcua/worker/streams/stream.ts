import type { PlantbusError } from '../../../core/errors';
import type { Subscriptions } from '../subscriptions/subscriptions';

export interface StreamContext<Event> {
  /** For an `ItemSet`. */
  subscriptions: Subscriptions;
  /** While the flow is behind with these, the server is not asked for more notifications. */
  emit: (event: Event, transfer?: ArrayBuffer[]) => void;
  warn: (warning: PlantbusError) => void;
}

export interface OpenStream<Request> {
  /** The whole of what is wanted now, not a change to it. */
  update(request: Request): void;
  close(): Promise<void>;
}
