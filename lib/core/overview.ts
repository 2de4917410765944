/** What the sidebar is told about connections and dead letters. The browser loads this file too. */
import type { ConnectionState } from './connection';

export const LETTERS_PER_PAGE = 20;

export interface ConnectionReport {
  id: string;
  type: string;
  name: string;
  state: ConnectionState['kind'];
  error?: { code: string; message: string };
  traffic: Record<string, number>;
  /** Only for a NATS connection. */
  nats?: { outboxDepth: number; outboxDropped: number; hasJetStream: boolean; namespaces: string[] };
}

export interface Overview {
  /** The runtime's monotonic clock, so that a slow answer does not distort a rate. */
  atMs: number;
  connections: ConnectionReport[];
}

export interface ShownLetter {
  id: number;
  event: string;
  originalSubject: string | null;
  reason: string | null;
  code: string | null;
  timestamp: string;
  payload: string;
}

export interface LetterPage {
  total: number;
  /** Newest first. Missing if the total is the one that the browser knows. */
  letters?: ShownLetter[];
}
