/** The one worker thread that runs node-opcua, so that what it throws cannot end Node-RED. */
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { messageOf, type PlantbusError, transientError } from '../core/errors';
import { workerRestarts } from './metrics';
import type { FromWorker, ToWorker } from './protocol';

/** Loading node-opcua takes a second, so the thread outlasts a deploy. */
const IDLE_MS = 60_000;
/** Loading node-opcua alone grows the young generation to its default of 48 MB, which decoding does not need. */
const HEAP = { maxYoungGenerationSizeMb: 12 };

export interface Party {
  receive(message: FromWorker): void;
  /** The worker has ended, and with it all that this party had there. The next `post` starts a new one. */
  crashed(error: PlantbusError): void;
}

const parties = new Map<number, Party>();
let worker: Worker | undefined;
let idleTimer: NodeJS.Timeout | undefined;
let lastId = 0;

/** Gives the id under which the party gets its messages, until it leaves. */
export function joinThread(party: Party): number {
  if (parties.size === 0) {
    clearTimeout(idleTimer);
    worker?.ref();
  }
  parties.set(++lastId, party);
  return lastId;
}

export function leaveThread(id: number): void {
  if (!parties.delete(id) || parties.size > 0) return;
  worker?.unref();
  idleTimer = setTimeout(stop, IDLE_MS).unref();
}

export function post(message: ToWorker): void {
  (worker ??= start()).postMessage(message);
}

/** Ends a client or a stream, and leaves once the worker has closed it. */
export function endParty(id: number): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      leaveThread(id);
      resolve();
    };
    if (!worker) return finish();
    parties.set(id, { receive: ({ kind }) => kind === 'result' && finish(), crashed: finish });
    post({ kind: 'end', id });
  });
}

function start(): Worker {
  const started = new Worker(join(__dirname, 'worker', 'main.js'), { name: 'plantbus-opcua', resourceLimits: HEAP });
  let cause = 'it ended by itself';
  let taken = 0;
  const reportTaken = (): void => {
    started.postMessage({ kind: 'taken', count: taken } satisfies ToWorker);
    taken = 0;
  };
  started.on('message', (message: FromWorker) => {
    parties.get(message.id)?.receive(message);
    // Node-RED delivers what was just sent on the next turn, so by then the flow has had it.
    if (message.kind === 'event' && taken++ === 0) setImmediate(reportTaken);
  });
  started.on('error', (error) => (cause = messageOf(error)));
  started.on('exit', () => worker === started && crash(cause));
  return started;
}

function stop(): void {
  void worker?.terminate();
  worker = undefined;
}

function crash(cause: string): void {
  worker = undefined;
  workerRestarts.add(1);
  const error = transientError(
    'OPCUA_WORKER_CRASHED',
    `The OPC UA worker stopped. It starts again by itself. If this repeats, report it with its cause: ${cause}.`,
  );
  for (const party of [...parties.values()]) party.crashed(error);
}
