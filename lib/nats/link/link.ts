import { once } from 'node:events';
import type { ConnectionState } from '../../core/connection';
import { type PlantbusError, toPlantbusError, transientError } from '../../core/errors';
import { pause } from '../../core/time';
import { until, Watched } from '../../core/watched';
import { backoffDelay } from '../../delivery/backoff';
import { connectionClosed, disconnected } from '../errors';
import { reconnects } from '../metrics';
import type { LinkSettings } from '../settings';
import { dial } from './dial';
import type { Session } from './session';

/** A link that held this long is dialled again at once. One that flaps waits like a failed attempt. */
const STABLE_AFTER_MS = 1000;

export interface LinkHooks {
  beforeDial(signal: AbortSignal): Promise<void> | undefined;
  /** Runs before anyone else sees the session. */
  prepare(session: Session): Promise<void>;
}

/** Keeps one session open, from the first attempt until it is closed. */
export class Link {
  readonly state = new Watched<ConnectionState>({ kind: 'connecting' });
  /** How often it has come back. */
  reconnectCount = 0;
  lastError: PlantbusError | undefined;
  /** Of the last server, so that an oversize message is refused during an outage too. */
  maxPayload: number | undefined;

  private current: Session | undefined;
  private offline = disconnected('The first attempt is still under way.');
  private peers: string[] = [];
  private readonly closing = new AbortController();
  private readonly running: Promise<void>;

  constructor(
    private readonly settings: LinkSettings,
    private readonly hooks: LinkHooks,
  ) {
    this.running = Promise.resolve().then(() => this.run());
  }

  /** Undefined while the link is down. */
  get session(): Session | undefined {
    return this.current?.isOpen ? this.current : undefined;
  }

  get offlineError(): PlantbusError {
    return this.offline;
  }

  /** Waits only for the very first attempt, so that a message sent at deploy does not fail for being early. */
  async ready(timeoutMs: number): Promise<Session> {
    await until(this.state, ({ kind }) => kind !== 'connecting', timeoutMs);
    const { session } = this;
    if (!session) throw this.offline;
    return session;
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.running;
    this.offline = connectionClosed();
    this.state.set({ kind: 'closed' });
  }

  private async run(): Promise<void> {
    const { signal } = this.closing;
    const { reconnectWaitMs, maxReconnects } = this.settings;
    const backoff = { initialDelayMs: reconnectWaitMs * 0.9, maxDelayMs: reconnectWaitMs, multiplier: 1, jitter: 0.1 };
    let retries = 0;
    for (let isFirst = true; !signal.aborted; isFirst = false) {
      const { error, heldMs } = await this.attempt(isFirst);
      if (signal.aborted) return;
      if (heldMs !== undefined) retries = 0;
      if (retries++ === maxReconnects) return this.fail(gaveUp(maxReconnects, error));
      this.fail(error);
      if ((heldMs ?? 0) < STABLE_AFTER_MS) await pause(backoffDelay(backoff, retries), signal);
    }
  }

  /** Dials, and if that works, lasts as long as the session. */
  private async attempt(isFirst: boolean): Promise<{ error: PlantbusError; heldMs?: number }> {
    const { signal } = this.closing;
    const { connectTimeoutMs, reconnectTimeoutMs = connectTimeoutMs } = this.settings;
    const isReturning = this.maxPayload !== undefined;
    let session: Session;
    try {
      await this.hooks.beforeDial(signal);
      const settings = { ...this.settings, connectTimeoutMs: isReturning ? reconnectTimeoutMs : connectTimeoutMs };
      session = await dial(settings, this.peers, signal);
    } catch (thrown) {
      if (!isFirst && !signal.aborted) reconnects.add(1, 'failed');
      return { error: toPlantbusError(thrown) };
    }

    const since = performance.now();
    const closeSession = (): void => void session.close();
    if (signal.aborted) closeSession();
    signal.addEventListener('abort', closeSession);
    await this.hooks.prepare(session);
    if (session.isOpen && !signal.aborted) this.adopt(session, isReturning);
    if (!session.ended.aborted) await once(session.ended, 'abort');
    signal.removeEventListener('abort', closeSession);
    this.current = undefined;
    this.peers = session.peers;
    return { error: toPlantbusError(session.ended.reason), heldMs: performance.now() - since };
  }

  private adopt(session: Session, isReturning: boolean): void {
    if (isReturning) {
      this.reconnectCount++;
      reconnects.add(1, 'success');
    }
    this.current = session;
    this.maxPayload = session.maxPayload;
    this.offline = disconnected('The link has just been lost.');
    this.state.set({ kind: 'connected' });
  }

  private fail(error: PlantbusError): void {
    this.lastError = error;
    this.offline = disconnected(error.message);
    this.state.set({ kind: 'disconnected', error });
  }
}

function gaveUp(attempts: number, last: PlantbusError): PlantbusError {
  return transientError(
    'NATS_GAVE_UP',
    `Gave up after ${attempts} attempts to reconnect. Deploy again, or set maxReconnects to -1. The last fault: ${last.message}`,
  );
}
