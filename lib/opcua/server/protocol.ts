/** What crosses between the flow's thread and a server's own. All of it is plain data. */
import type { Fault } from '../faults';
import type { Reading } from '../sample';
import type { ModelNode } from './model';
import type { ServerOptions } from './options';

export interface NewValue {
  nodeId: string;
  value: unknown;
  statusCode?: unknown;
  sourceTimestamp?: unknown;
}

export type Command =
  | { name: 'add'; parent: string; node: ModelNode }
  | { name: 'setValue'; values: NewValue[] }
  | { name: 'setWritable'; nodeId: string; writable: boolean }
  | { name: 'deleteNode'; nodeId: string }
  | { name: 'raiseEvent'; sourceNodeId: string; message: string; severity: number }
  | { name: 'trustCertificate'; thumbprint: string }
  | { name: 'getServerInfo' };

export interface ValueResult {
  nodeId: string;
  statusCode: string;
  message?: string;
}

export interface Results {
  add: { nodeId: string; created: boolean };
  setValue: ValueResult[];
  setWritable: { nodeId: string; writable: boolean };
  /** `deleted` has the node itself and all that was below it. */
  deleteNode: { nodeId: string; deleted: string[] };
  raiseEvent: undefined;
  trustCertificate: undefined;
  getServerInfo: Record<string, unknown>;
}

interface FromClient {
  /** The node's browse names from Objects, joined by dots. */
  topic: string;
  /** Null for an anonymous client. */
  user: string | null;
}

export type ClientWrite = FromClient & Reading & { nodeId: string };

export interface ClientCall extends FromClient {
  objectId: string;
  methodId: string;
  inputs: Record<string, unknown>;
}

export interface CallAnswer {
  statusCode: string;
  payload?: unknown;
}

/** A question is answered under its `id`. Writes are answered once the flow has them. */
export type Question = { kind: 'writes'; writes: ClientWrite[] } | { kind: 'call'; call: ClientCall };

export interface StartData {
  options: ServerOptions;
  /** What the flow had changed in the thread before this one. */
  replay: Command[];
}

export type ToServer =
  | { kind: 'command'; id: number; command: Command }
  | { kind: 'answer'; id: number; answer?: CallAnswer }
  | { kind: 'stop' };

export type FromServer =
  | { kind: 'listening'; endpoint: string; sessions: number }
  /** It keeps trying. */
  | { kind: 'cannotListen'; fault: Fault }
  | { kind: 'cannotStart'; fault: Fault }
  | { kind: 'warning'; fault: Fault }
  | { kind: 'overloaded'; count: number }
  | { kind: 'result'; id: number; result: unknown }
  | { kind: 'failure'; id: number; fault: Fault }
  | (Question & { id: number });
