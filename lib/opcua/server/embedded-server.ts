/**
 * A server in a thread of its own. Ending the thread ends every timer and socket of it, a large model does not stall the
 * clients in the shared worker, and what node-opcua throws ends neither Node-RED nor them.
 */
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { messageOf, PlantbusError, transientError } from '../../core/errors';
import { Watched } from '../../core/watched';
import { type Backoff, backoffDelay } from '../../delivery/backoff';
import { fromFault } from '../faults';
import { Changes } from './changes';
import { callMessage, writeMessage } from './client-messages';
import type { ServerOptions } from './options';
import type { CallAnswer, Command, FromServer, Question, Results, StartData, ToServer } from './protocol';

const RESTART: Backoff = { initialDelayMs: 250, maxDelayMs: 60_000, multiplier: 2, jitter: 0.1 };
/** A thread that has lived this long starts the backoff anew. */
const STABLE_MS = 60_000;
/** For leaving a discovery server and closing the sessions, after the notice to clients. */
const STOP_GRACE_MS = 2500;

export type ServerState =
  | { kind: 'starting' }
  | { kind: 'listening'; endpoint: string; sessions: number }
  | { kind: 'down'; error: PlantbusError };

export interface Listener {
  send(msg: Record<string, unknown>): void;
  warn(warning: PlantbusError): void;
  /** This many writes or calls were refused, since the flow was too far behind. */
  overloaded(count: number): void;
}

interface Pending {
  command: Command;
  resolve(result: unknown): void;
  reject(error: PlantbusError): void;
}

export class EmbeddedServer {
  readonly state = new Watched<ServerState>({ kind: 'starting' });
  private readonly changes = new Changes();
  private readonly pending = new Map<number, Pending>();
  private readonly held: ((listener: Listener) => void)[] = [];
  private listener: Listener | undefined;
  private worker: Worker | undefined;
  private whyDown = stopped();
  private restart: NodeJS.Timeout | undefined;
  private refused = 0;
  private failures = 0;
  private lastId = 0;
  private isClosed = false;

  constructor(private readonly options: ServerOptions) {
    this.start();
  }

  /** Without a listener, as during a deploy, clients' writes and calls wait for the next one. */
  listen(listener: Listener | undefined): void {
    this.listener = listener;
    if (listener) for (const tell of this.held.splice(0)) tell(listener);
    this.reportRefused();
  }

  /** Commands run in their order. Those that come while the server starts wait for its address space. */
  run<C extends Command>(command: C): Promise<Results[C['name']]> {
    return new Promise((resolve, reject) => {
      if (!this.worker) return reject(this.whyDown);
      const id = ++this.lastId;
      if (post(this.worker, { kind: 'command', id, command })) this.pending.set(id, { command, resolve, reject });
      else reject(notPlainData());
    });
  }

  async close(): Promise<void> {
    const { worker } = this;
    this.isClosed = true;
    clearTimeout(this.restart);
    if (!worker) return;
    const ended = new Promise((resolve) => worker.once('exit', resolve));
    const graceMs = this.state.current.kind === 'listening' ? this.options.shutdownTimeoutMs + STOP_GRACE_MS : 0;
    const timer = setTimeout(() => void worker.terminate(), graceMs);
    post(worker, { kind: 'stop' });
    await ended;
    clearTimeout(timer);
  }

  private start(): void {
    const workerData: StartData = { options: this.options, replay: this.changes.commands() };
    const file = join(__dirname, '..', 'worker', 'server', 'main.js');
    const worker = (this.worker = new Worker(file, { name: 'plantbus-opcua-server', workerData }));
    const startedAt = performance.now();
    let cause: PlantbusError | undefined;
    worker.on('message', (message: FromServer) => {
      if (message.kind === 'cannotStart') cause = fromFault(message.fault);
      else this.receive(message, worker);
    });
    worker.on('error', (error) => (cause = crashed(messageOf(error))));
    worker.on('exit', () => {
      if (performance.now() - startedAt > STABLE_MS) this.failures = 0;
      this.ended(this.isClosed ? stopped() : (cause ?? crashed('it was ended')));
    });
  }

  private ended(error: PlantbusError): void {
    this.worker = undefined;
    this.held.length = 0;
    // Whatever stops the server, the sender should keep its message.
    this.whyDown = transientError(error.code, error.message);
    for (const pending of this.pending.values()) pending.reject(this.whyDown);
    this.pending.clear();
    if (this.isClosed) return;
    this.state.set({ kind: 'down', error });
    if (error.transient) this.restart = setTimeout(() => this.start(), backoffDelay(RESTART, ++this.failures));
  }

  private receive(message: Exclude<FromServer, { kind: 'cannotStart' }>, worker: Worker): void {
    switch (message.kind) {
      case 'listening':
        return this.state.set(message);
      case 'cannotListen':
        return this.state.set({ kind: 'down', error: fromFault(message.fault) });
      case 'warning':
        return this.tell((listener) => listener.warn(fromFault(message.fault)));
      case 'overloaded':
        this.refused += message.count;
        return this.reportRefused();
      case 'result':
      case 'failure':
        return this.settle(message);
      default:
        if (message.kind === 'writes') for (const write of message.writes) this.changes.recordWrite(write);
        return this.tell((listener) => pass(message, listener, worker));
    }
  }

  private settle(message: FromServer & { kind: 'result' | 'failure' }): void {
    const pending = this.pending.get(message.id);
    if (!pending) return;
    this.pending.delete(message.id);
    if (message.kind === 'failure') return pending.reject(fromFault(message.fault));
    this.changes.record(pending.command, message.result);
    pending.resolve(message.result);
  }

  private reportRefused(): void {
    if (!this.listener || this.refused === 0) return;
    this.listener.overloaded(this.refused);
    this.refused = 0;
  }

  private tell(action: (listener: Listener) => void): void {
    if (this.listener) action(this.listener);
    else this.held.push(action);
  }
}

function pass(question: Question & { id: number }, listener: Listener, worker: Worker): void {
  const reply = (answer?: CallAnswer): void => {
    if (post(worker, { kind: 'answer', id: question.id, answer })) return;
    listener.warn(notPlainData());
    reply({ statusCode: 'BadInternalError' });
  };
  if (question.kind === 'call') return listener.send(callMessage(question.call, reply));
  for (const write of question.writes) listener.send(writeMessage(write));
  // Node-RED delivers what was just sent on the next turn.
  setImmediate(reply);
}

/** False for a message that cannot be copied to another thread. */
function post(worker: Worker, message: ToServer): boolean {
  try {
    worker.postMessage(message);
    return true;
  } catch {
    return false;
  }
}

function notPlainData(): PlantbusError {
  return new PlantbusError('OPCUA_SERVER_VALUE_REFUSED', 'The value is not plain data. Send JSON or a Buffer.');
}

function stopped(): PlantbusError {
  return transientError('OPCUA_SERVER_STOPPED', 'The server has stopped. Send the message again.');
}

function crashed(cause: string): PlantbusError {
  const message = `The server's thread stopped. It starts again by itself. If this repeats, report it with its cause: ${cause}.`;
  return transientError('OPCUA_SERVER_CRASHED', message);
}
