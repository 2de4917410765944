import type { Connection, ConnectionState } from '../core/connection';
import { type PlantbusError, toPlantbusError } from '../core/errors';
import type { Log } from '../core/log';
import { Watched } from '../core/watched';
import { backoffDelay } from '../delivery/backoff';
import { exchange, type ExchangeOptions } from './exchange';
import { cancelled, fromFault, notConnected } from './faults';
import { linkLosses, requests, requestSeconds } from './metrics';
import type { ClientOptions } from './options';
import { type FromWorker, monotonicMs } from './protocol';
import { Stream, type StreamListener } from './stream';
import { endParty, joinThread, post } from './thread';
import type { Operations } from './worker/operations';
import type { StreamEvent, StreamRequest, Streams } from './worker/streams';

const RESTART_BACKOFF = { initialDelayMs: 250, maxDelayMs: 30_000, multiplier: 2, jitter: 0 };
/** A worker that has run this long is not in a loop of crashes. */
const HEALTHY_AFTER_MS = 60_000;

export type OperationRequest<Name extends keyof Operations> = Parameters<Operations[Name]>[1];
export type OperationResult<Name extends keyof Operations> = Awaited<ReturnType<Operations[Name]>>;

export interface RequestOptions extends ExchangeOptions {
  /** For the whole operation, the wait for a connection included. The connection's `timeoutMs` if undefined. */
  timeoutMs?: number;
}

/** The flow's side of one channel and one session. It takes and gives plain data only. */
export class OpcuaClient implements Connection {
  readonly state = new Watched<ConnectionState>({ kind: 'connecting' });
  readonly traffic = { samples: 0, requests: 0 };
  private readonly id = joinThread({
    receive: (message) => this.receive(message),
    crashed: (error) => this.restart(error),
  });
  private readonly streams = new Set<{ update(): void }>();
  private readonly waiting = new Set<() => void>();
  private restartTimer: NodeJS.Timeout | undefined;
  private crashes = 0;
  private startedAt = 0;

  constructor(
    readonly options: ClientOptions,
    private readonly log: Log,
  ) {
    this.start();
  }

  /** Runs one of `worker/operations`. While disconnected it waits at most its timeout, and is never sent later. */
  async request<Name extends keyof Operations>(
    name: Name,
    request: OperationRequest<Name>,
    { timeoutMs = this.options.timeoutMs, ...options }: RequestOptions = {},
  ): Promise<OperationResult<Name>> {
    this.traffic.requests++;
    const start = monotonicMs();
    const deadline = start + timeoutMs;
    try {
      if (this.state.current.kind !== 'connected') await this.connected(timeoutMs, options.signal);
      const result = await exchange(
        (id) => ({ kind: 'request', id, client: this.id, name, request, deadline }),
        deadline - monotonicMs(),
        options,
      );
      requests.add(1, name, 'ok');
      return result as OperationResult<Name>;
    } catch (thrown) {
      requests.add(1, name, toPlantbusError(thrown).code);
      throw thrown;
    } finally {
      requestSeconds.observe((monotonicMs() - start) / 1000);
    }
  }

  /** Opens one of `worker/streams`. It lasts through reconnects, until it is closed. */
  stream<Name extends keyof Streams>(
    name: Name,
    listener: StreamListener<StreamRequest<Name>, StreamEvent<Name>>,
  ): Stream<StreamRequest<Name>, StreamEvent<Name>> {
    const stream = new Stream(this.id, name, listener, (): void => void this.streams.delete(stream));
    this.streams.add(stream);
    return stream;
  }

  async close(): Promise<void> {
    if (this.state.current.kind === 'closed') return;
    clearTimeout(this.restartTimer);
    this.setState({ kind: 'closed' });
    await endParty(this.id);
  }

  private start(): void {
    this.startedAt = monotonicMs();
    post({ kind: 'connect', id: this.id, options: this.options });
    for (const stream of this.streams) stream.update();
  }

  private restart(error: PlantbusError): void {
    this.crashes = monotonicMs() - this.startedAt > HEALTHY_AFTER_MS ? 1 : this.crashes + 1;
    clearTimeout(this.restartTimer);
    this.restartTimer = setTimeout(() => this.start(), backoffDelay(RESTART_BACKOFF, this.crashes));
    this.setState({ kind: 'disconnected', error });
  }

  private receive(message: FromWorker): void {
    if (message.kind === 'connected') this.setState({ kind: 'connected' });
    if (message.kind === 'failure') this.setState({ kind: 'disconnected', error: fromFault(message.fault) });
    if (message.kind === 'warning') this.log.warn(fromFault(message.fault));
  }

  private setState(state: ConnectionState): void {
    const wasConnected = this.state.current.kind === 'connected';
    if (wasConnected && state.kind === 'disconnected') linkLosses.add(1, this.options.endpoint);
    this.state.set(state);
    if (state.kind !== 'disconnected') for (const wake of this.waiting) wake();
  }

  /** Waiters wake in the order in which they came, which keeps writes in order. */
  private connected(timeoutMs: number, signal?: AbortSignal): Promise<void> {
    if (signal?.aborted || this.state.current.kind === 'closed') return Promise.reject(cancelled());
    return new Promise((resolve, reject) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', wake);
        this.waiting.delete(wake);
        const state = this.state.current;
        if (state.kind === 'connected') resolve();
        else reject(notConnected(state.kind === 'disconnected' ? state.error : undefined));
      };
      const timer = setTimeout(wake, timeoutMs);
      signal?.addEventListener('abort', wake);
      this.waiting.add(wake);
    });
  }
}
