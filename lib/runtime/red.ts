/** The part of Node-RED's runtime API that Plantbus uses. */
import type { EventEmitter } from 'node:events';

export type Message = Record<string, unknown>;
export type Outputs = Message | (Message | Message[] | null)[];

export interface SavedNode extends Record<string, unknown> {
  id: string;
  type: string;
}

export interface RedStatus {
  fill?: 'red' | 'green' | 'yellow' | 'blue' | 'grey';
  shape?: 'dot' | 'ring';
  text?: string;
}

export type InputListener = (msg: Message, send: (outputs: Outputs) => void, done: (error?: Error) => void) => void;

export interface RedNode {
  id: string;
  type: string;
  name?: string;
  credentials?: Record<string, unknown>;
  /** Not public API, so every use has a fallback. */
  _flow?: { handleError?(node: RedNode, error: unknown, msg: Message): boolean };
  on(event: 'input', listener: InputListener): void;
  on(event: 'close', listener: (removed: boolean, done: () => void) => void): void;
  context(): Record<'flow' | 'global', { get(key: string): unknown }>;
  send(outputs: Outputs): void;
  status(status: RedStatus): void;
  log(text: string): void;
  warn(text: string): void;
  error(error: unknown, msg?: Message): void;
}

export interface Red {
  nodes: {
    createNode(node: RedNode, saved: SavedNode): void;
    getNode(id: string): RedNode | null | undefined;
    eachNode(visit: (saved: SavedNode) => void): void;
    registerType(
      type: string,
      constructor: (this: RedNode, saved: SavedNode) => void,
      options: { credentials: Record<string, { type: string }> },
    ): void;
  };
  events: EventEmitter;
  hooks: {
    add(id: `onReceive.${string}`, hook: (event: { msg?: Message; destination: { id: string } }) => void): void;
    add(id: `onComplete.${string}`, hook: (event: { msg?: Message; node: { id: string } }) => void): void;
    remove(id: string): void;
  };
  log: { info(text: string): void; warn(text: string): void; error(text: string): void };
  settings: { userDir?: string };
  util: { getSetting(node: RedNode | undefined, name: string): unknown; cloneMessage(msg: Message): Message };
  _(key: string, values?: Record<string, unknown>): string;
}

/** Emitted on `RED.events` for each node that could not start, after its error is logged. */
export const NODE_NOT_STARTED = 'plantbus:node-not-started';

/** A node within its runtime: what the modules of `lib/runtime/` need to act for it. */
export interface Host {
  RED: Red;
  node: RedNode;
}
