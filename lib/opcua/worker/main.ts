/** The entry point of the worker thread. */
import './silence';
import './skip-self-test';
import { parentPort } from 'node:worker_threads';
import { notConnected, toFault } from '../faults';
import type { ToWorker } from '../protocol';
import { Client } from './client';
import { containBrokenValues } from './codec/broken-values';
import { Job } from './job';
import { operations, tasks } from './operations';
import { markTaken, reply } from './outlet';
import { streams } from './streams';
import type { OpenStream, StreamContext } from './streams/stream';

containBrokenValues();

// The flow's side has checked each request against its handler's type.
const operationsByName = operations as Record<string, (job: Job, request: unknown) => Promise<unknown>>;
const tasksByName = tasks as Record<string, (request: unknown, signal: AbortSignal) => Promise<unknown>>;
const streamsByName = streams as Record<
  string,
  (context: StreamContext<unknown>, request: unknown) => OpenStream<unknown>
>;

const clients = new Map<number, Client>();
const openStreams = new Map<number, OpenStream<unknown>>();
const running = new Map<number, AbortController>();

function receive(message: ToWorker): void {
  switch (message.kind) {
    case 'connect':
      return connect(message);
    case 'request':
      return void answer(message.id, (signal) => request(message, signal));
    case 'task':
      return void answer(message.id, (signal) => tasksByName[message.name]?.(message.request, signal));
    case 'stream':
      return stream(message);
    case 'end':
      return end(message.id);
    case 'taken':
      return markTaken(message.count);
  }
}

function connect({ id, options }: ToWorker & { kind: 'connect' }): void {
  const client = new Client(options, {
    connected: () => reply({ kind: 'connected', id }),
    disconnected: (error) => reply({ kind: 'failure', id, fault: toFault(error) }),
    warn: (warning) => reply({ kind: 'warning', id, fault: toFault(warning) }),
  });
  clients.set(id, client);
}

function request(message: ToWorker & { kind: 'request' }, signal: AbortSignal): Promise<unknown> | undefined {
  const { id, deadline } = message;
  const session = clients.get(message.client)?.session;
  if (!session) throw notConnected();
  const job = new Job(session, { deadline, signal, report: (event) => reply({ kind: 'event', id, event }) });
  return operationsByName[message.name]?.(job, message.request);
}

function stream({ id, client, name, request }: ToWorker & { kind: 'stream' }): void {
  const open = openStreams.get(id);
  const subscriptions = clients.get(client)?.subscriptions;
  // Without its client the worker has just been restarted, and the request comes again after the client's.
  if (open || !subscriptions) return open?.update(request);
  const context: StreamContext<unknown> = {
    subscriptions,
    emit: (event, transfer) => reply({ kind: 'event', id, event }, transfer),
    warn: (warning) => reply({ kind: 'warning', id, fault: toFault(warning) }),
  };
  const opened = streamsByName[name]?.(context, request);
  if (opened) openStreams.set(id, opened);
}

function end(id: number): void {
  const request = running.get(id);
  if (request) return request.abort();
  const closable = clients.get(id) ?? openStreams.get(id);
  clients.delete(id);
  openStreams.delete(id);
  const confirm = (): void => reply({ kind: 'result', id });
  Promise.resolve(closable?.close()).then(confirm, confirm);
}

async function answer(id: number, work: (signal: AbortSignal) => Promise<unknown> | undefined): Promise<void> {
  const controller = new AbortController();
  running.set(id, controller);
  try {
    reply({ kind: 'result', id, result: await work(controller.signal) });
  } catch (error) {
    reply({ kind: 'failure', id, fault: toFault(error) });
  } finally {
    running.delete(id);
  }
}

parentPort?.on('message', receive);
