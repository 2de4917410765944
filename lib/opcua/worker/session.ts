import { AttributeIds, makeNodeId, ReadRequest, type Request, type Response, VariableIds } from 'node-opcua';
import type { PlantbusError } from '../../core/errors';
import type { Effect } from '../faults';
import type { ClientOptions } from '../options';
import { monotonicMs } from '../protocol';
import { hasStatus } from '../status';
import { type FirstSeenNamespaces, Namespaces } from './address-space/namespaces';
import { readValues } from './address-space/read';
import { Resolver } from './address-space/resolver';
import type { Channel } from './channel';
import { Codec } from './codec/codec';
import type { Login } from './connect/login';
import { Gate } from './gate';
import { Job } from './job';
import { LIMIT_NODES, type LimitName, Limits } from './limits';
import { ignore, Turns } from '../turns';

const TICK_MS = 1000;
const PING_TICKS = 3;
/** A download to the PLC can renumber the namespaces under a living session. */
const NAMESPACE_TICKS = 10;
/** A link that has been silent this long is dead, unless `timeoutMs` is longer. */
export const SILENCE_MS = 10_000;
const SESSION_GONE = [
  'BadSessionIdInvalid',
  'BadSessionClosed',
  'BadSessionNotActivated',
  'BadSecureChannelIdInvalid',
  'BadSecureChannelClosed',
  'BadServerHalted',
  'BadShutdown',
];

export interface SessionOwner {
  options: ClientOptions;
  firstSeenNamespaces: FirstSeenNamespaces;
  warn: (warning: PlantbusError) => void;
}

/** An active session on one channel. A reconnect makes a new one, so nothing that it has learnt outlives the link. */
export class Session {
  readonly options: ClientOptions;
  readonly gate: Gate;
  readonly limits: Limits;
  readonly namespaces: Namespaces;
  readonly resolver: Resolver;
  readonly codec: Codec;
  /** For work that several operations share, and that must not end with one of them. */
  readonly background = new Job(this);
  /** A server may have one continuation point, and take it from one browse to give it to the next. */
  readonly browsing = new Turns();
  /** Tells one run of the server from the next. Undefined if the server does not say. */
  serverStartTime: number | undefined;
  /** When the server started, on `monotonicMs`. Long ago if it does not say. */
  serverUpSince = -Infinity;
  private readonly caches = new Map<() => unknown, unknown>();

  constructor(
    readonly channel: Channel,
    /** The same object for as long as the server keeps the session. */
    readonly login: Login,
    { options, firstSeenNamespaces, warn }: SessionOwner,
  ) {
    this.options = options;
    this.gate = new Gate(options.maxRequestsInFlight, options.requestDelayMs);
    this.limits = new Limits(options);
    this.namespaces = new Namespaces(this.background, firstSeenNamespaces, warn);
    this.resolver = new Resolver(this.background);
    this.codec = new Codec(this.background);
    this.watch();
  }

  get isOpen(): boolean {
    return this.channel.isOpen;
  }

  /** The object that `create` made for this session. It is the key too, so define it once, at the top of a module. */
  cache<T>(create: () => T): T {
    if (!this.caches.has(create)) this.caches.set(create, create());
    return this.caches.get(create) as T;
  }

  /** Passes by the limits and the pacing. Operations use `Job.send`. */
  async send<R extends Response>(request: Request, timeoutMs: number, effect?: Effect): Promise<R> {
    request.requestHeader.authenticationToken = this.login.authenticationToken;
    try {
      return await this.channel.send<R>(request, timeoutMs, effect);
    } catch (error) {
      if (hasStatus(error, ...SESSION_GONE)) this.channel.end(this.channel.lost(error.statusCode));
      throw error;
    }
  }

  async learnServer(): Promise<void> {
    const limits = Object.entries(LIMIT_NODES);
    const times = [VariableIds.Server_ServerStatus_StartTime, VariableIds.Server_ServerStatus_CurrentTime];
    const nodeIds = [...times, ...limits.map(([, id]) => id)].map((id) => makeNodeId(id));
    const [startTime, now, ...advertised] = await readValues(this.background, nodeIds).catch(this.unlessLost([]));
    this.serverStartTime = startTime instanceof Date ? startTime.getTime() : undefined;
    if (startTime instanceof Date && now instanceof Date)
      this.serverUpSince = monotonicMs() - Math.max(now.getTime() - startTime.getTime(), 0);
    limits.forEach(([name], index) => this.limits.lower(name as LimitName, advertised[index]));
    await this.namespaces.read().catch(this.unlessLost(undefined));
  }

  /** For `catch`, around what a server may lack: gives the fallback, unless the link is what failed. */
  unlessLost<T>(fallback: T): (error: unknown) => T {
    return (error) => {
      if (this.isOpen) return fallback;
      throw error;
    };
  }

  /** Counts ticks instead of reading a clock, so that a stall of this process does not pass for the server's silence. */
  private watch(): void {
    const silenceMs = Math.max(SILENCE_MS, this.options.timeoutMs + PING_TICKS * TICK_MS);
    const tickMs = Math.min(TICK_MS, this.login.timeoutMs / 3 / PING_TICKS);
    let ticks = 0;
    let silentMs = 0;
    let bytesRead = 0;
    const timer = setInterval(() => {
      silentMs = this.channel.bytesRead === bytesRead ? silentMs + tickMs : 0;
      bytesRead = this.channel.bytesRead;
      if (silentMs >= silenceMs) this.channel.end(this.channel.lost('the server is silent'));
      else if (++ticks % PING_TICKS === 0) this.ping(silenceMs);
      if (ticks % NAMESPACE_TICKS === 0) this.namespaces.read().catch(ignore);
    }, tickMs);
    void this.channel.ended.then(() => clearInterval(timer));
  }

  /** Keeps the session from expiring, and gives an idle server something to answer. */
  private ping(timeoutMs: number): void {
    const nodesToRead = [
      { nodeId: makeNodeId(VariableIds.Server_ServerStatus_State), attributeId: AttributeIds.Value },
    ];
    this.send(new ReadRequest({ nodesToRead }), timeoutMs).catch(ignore);
  }
}
