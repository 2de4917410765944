/** What an event subscription asks of the worker, and what comes back. */

export interface EventSource {
  /** The object whose events are wanted. It also tells the sources of one request apart. */
  nodeId: string;
  /** A type's name or address. */
  eventType: string;
  minSeverity: number;
  /** Empty for all of the type. */
  fields: string[];
}

export interface EventsRequest {
  sources: EventSource[];
  publishingIntervalMs: number;
  queueSize: number;
  /** Each increase asks for the standing conditions again. */
  refreshes: number;
}

export interface PlantEvent extends Record<string, unknown> {
  eventId: string | null;
  eventType: string | null;
  sourceName: string | null;
  time: string | null;
  severity: number | null;
  message: string | null;
  conditionId?: string;
}

export type Notice =
  | { kind: 'event'; source: string; event: PlantEvent }
  | { kind: 'refreshStart' | 'refreshEnd' | 'overflow'; source: string };

export type EventsUpdate =
  | { kind: 'notices'; notices: Notice[] }
  /** The next refresh of these sources is one that we have asked for. */
  | { kind: 'refreshing'; sources: string[] }
  | { kind: 'missed'; messages: number }
  | { kind: 'health'; subscribed: number; total: number; problem?: string };
