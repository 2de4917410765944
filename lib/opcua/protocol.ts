/** What crosses between the flow's thread and the OPC UA worker. All of it is plain data. */
import type { Fault } from './faults';
import type { ClientOptions } from './options';

/** Each client, request and stream has an `id` of its own. */
export type ToWorker =
  | { kind: 'connect'; id: number; options: ClientOptions }
  | { kind: 'request'; id: number; client: number; name: string; request: unknown; deadline: number }
  | { kind: 'task'; id: number; name: string; request: unknown }
  /** Opens a stream, or gives an open one a new request. */
  | { kind: 'stream'; id: number; client: number; name: string; request: unknown }
  /** Cancels a request. For a client or a stream, a `result` follows once it has closed. */
  | { kind: 'end'; id: number }
  | { kind: 'taken'; count: number };

export type FromWorker =
  | { kind: 'connected'; id: number }
  | { kind: 'warning'; id: number; fault: Fault }
  | { kind: 'event'; id: number; event: unknown }
  | { kind: 'result'; id: number; result?: unknown }
  /** For a client: it is disconnected, and keeps trying. */
  | { kind: 'failure'; id: number; fault: Fault };

/** Milliseconds on a clock that both threads share, and that nobody can set. */
export function monotonicMs(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return seconds * 1000 + nanoseconds / 1e6;
}
