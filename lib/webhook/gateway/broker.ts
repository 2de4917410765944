import type { ConnectionState } from '../../core/connection';
import type { PlantbusError } from '../../core/errors';
import type { Unsubscribe, Watchable } from '../../core/watched';

export interface Letters {
  count(): Promise<number>;
  list(offset: number, limit: number): Promise<unknown>;
  purge(): Promise<number>;
  replay(id: string, subject: string | undefined): Promise<unknown>;
}

/** What a gateway needs of its NATS connection. */
export interface Broker {
  readonly state: Watchable<ConnectionState>;
  readonly reconnectCount: number;
  readonly lastError: PlantbusError | undefined;
  readonly deadLetters: Letters;
  onPublished(listener: (subject: string) => void): Unsubscribe;
}
