import { dirname, join } from 'node:path';
import type { Connection, ConnectionState } from '../core/connection';
import { PlantbusError } from '../core/errors';
import type { Log } from '../core/log';
import type { Unsubscribe, Watchable } from '../core/watched';
import { EmbeddedServer } from './embedded/server';
import { jetStreamOff } from './errors';
import { DeadLetterStore } from './letters/store';
import { Link } from './link/link';
import type { Session } from './link/session';
import { type Incoming, type Outgoing, parseHeaders } from './message';
import { measuredConnections } from './metrics';
import type { Entry } from './outbox/entry';
import { Outbox, type OutboxStats } from './outbox/outbox';
import { Store } from './outbox/store';
import type { PublishOptions, PublishResult } from './publish/batch';
import { Publisher } from './publish/publisher';
import { uniqueId } from './publish/sender';
import { checkReply } from './request';
import type { NatsSettings, StreamSpec } from './settings';
import { Streams } from './streams';

export interface NatsConnectionOptions {
  config: NatsSettings;
  /** Names its folders under `dataDir`, so it must be the same after a restart. */
  id: string;
  name: string;
  /** `<userDir>/plantbus`. */
  dataDir: string;
  log: Log;
}

/** A connection can be opened again while it is still closing, and its files have room for one owner. */
const closings = new Map<string, Promise<void>>();

/** All that the nodes on one `nats-connection` share. It starts to connect when it is made. */
export class NatsConnection implements Connection {
  readonly state: Watchable<ConnectionState>;
  readonly outbox: Watchable<OutboxStats>;
  readonly deadLetters: DeadLetterStore;
  readonly traffic = { published: 0, received: 0 };
  /** The node's name, else its id. */
  readonly name: string;
  readonly description: string;
  readonly labels: Record<string, string>;
  /** For files under `lib/nats/`. */
  readonly streams: Streams;

  private readonly settings: NatsSettings;
  private readonly link: Link;
  private readonly publisher: Publisher;
  private readonly queue: Outbox;
  private readonly server: EmbeddedServer | undefined;
  private readonly outboxFolder: string;
  private readonly subjectListeners = new Set<(subject: string) => void>();

  constructor({ config, id, name, dataDir, log }: NatsConnectionOptions) {
    const folderName = id.replace(/[^\w.-]|^\./g, (character) => `%${character.charCodeAt(0).toString(16)}`);
    this.outboxFolder = join(dataDir, 'outbox', folderName);
    const predecessor = closings.get(this.outboxFolder) ?? Promise.resolve();
    const isEmbedded = config.mode === 'embedded';
    const server = isEmbedded
      ? new EmbeddedServer(config, join(dataDir, 'nats', folderName), dirname(dataDir), log)
      : undefined;
    const settings = server ? embeddedSettings(config, server.url) : config;
    if (!settings.tlsVerify) log.warn(UNVERIFIED_TLS);

    this.server = server;
    this.settings = settings;
    this.name = name || id;
    this.description = config.description;
    this.labels = Object.fromEntries(config.labels.map(({ key, value }) => [key, value]));
    this.streams = new Streams(log);
    for (const stream of config.streams) this.streams.declare(stream);
    this.link = new Link(settings, {
      async beforeDial(signal) {
        if (!server) return;
        await predecessor;
        await server.ensureRunning(signal);
        settings.servers = [server.url];
      },
      prepare: (session) => this.streams.prepare(session),
    });
    this.state = this.link.state;
    this.queue = new Outbox(new Store(this.outboxFolder, predecessor), settings, {
      log,
      streams: this.streams,
      window: () => this.publisher.window,
      deadLetter: (entry, error) => this.bury(entry, error),
      onPublished: this.announce,
      onChange: () => this.publisher.reconsider(),
    });
    this.outbox = this.queue.stats;
    this.publisher = new Publisher(this.link, this.streams, this.queue, this.announce);
    this.deadLetters = new DeadLetterStore(settings, this.link, this.streams, (messages, options) =>
      this.publish(messages, options),
    );
    this.state.subscribe(({ kind }) => kind === 'connected' && this.queue.revisit());
    measuredConnections.add(this);
  }

  get isConnected(): boolean {
    return this.state.current.kind === 'connected';
  }

  /** How often the link has come back. */
  get reconnectCount(): number {
    return this.link.reconnectCount;
  }

  /** The cause of the last outage or failed attempt. It stays after the link is back. */
  get lastError(): PlantbusError | undefined {
    return this.link.lastError;
  }

  get hasJetStream(): boolean {
    return this.settings.jetstream;
  }

  /** For files under `lib/nats/`: the live session. Each reconnect brings a new one, which `state` announces. */
  get session(): Session | undefined {
    return this.link.session;
  }

  /** The live session. It waits for the first attempt to connect, and fails at once in a later outage. */
  ready(timeoutMs: number): Promise<Session> {
    return this.link.ready(timeoutMs);
  }

  /** For a node's start. */
  requireJetStream(): void {
    if (!this.hasJetStream) throw jetStreamOff();
  }

  /** Has a further stream made when it is missing, now and after each reconnect. The connection's own settings win. */
  declareStream(spec: StreamSpec): void {
    this.requireJetStream();
    this.streams.declare(spec);
  }

  /** A node publishes through `createSender`, which adds ids and chooses the options. */
  publish(messages: readonly Outgoing[], options: PublishOptions): Promise<PublishResult> {
    return this.publisher.publish(messages, options);
  }

  async request(message: Outgoing, timeoutMs: number): Promise<Incoming> {
    const deadline = performance.now() + timeoutMs;
    const session = this.link.session ?? (await this.link.ready(timeoutMs));
    return checkReply(message.subject, await session.request(message, deadline - performance.now()));
  }

  /** Calls the listener with the subject of each message that the server confirms. This is the hot path. */
  onPublished(listener: (subject: string) => void): Unsubscribe {
    this.subjectListeners.add(listener);
    return () => this.subjectListeners.delete(listener);
  }

  close(): Promise<void> {
    const closing = this.closeInOrder().finally(() => {
      if (closings.get(this.outboxFolder) === closing) closings.delete(this.outboxFolder);
    });
    closings.set(this.outboxFolder, closing);
    return closing;
  }

  /** The end of the link sends what is unconfirmed to the outbox, so that closes after it. */
  private async closeInOrder(): Promise<void> {
    measuredConnections.delete(this);
    this.queue.stop();
    await this.link.close();
    this.publisher.close();
    await Promise.all([this.queue.close(), this.server?.stop()]);
  }

  private readonly announce = (subject: string): void => {
    this.traffic.published++;
    for (const listener of this.subjectListeners) listener(subject);
  };

  private bury({ message, jetstream, node, queuedAt }: Entry, error: PlantbusError): Promise<unknown> {
    return this.deadLetters.store({
      id: message.id === undefined ? uniqueId() : `outbox ${message.subject} ${message.id} ${queuedAt}`,
      data: message.data,
      reason: error.message,
      code: error.code,
      originalSubject: message.subject || undefined,
      originalHeaders: parseHeaders(message.headers).headers,
      isCore: !jetstream,
      node,
    });
  }
}

const UNVERIFIED_TLS = new PlantbusError(
  'NATS_TLS_UNVERIFIED',
  "The server's certificate is not verified, so anyone on the way can pose as it. Turn tlsVerify on, and set tlsCaFile.",
);

/** The settings for a remote server stay saved while they are hidden, and must not apply. */
function embeddedSettings(config: NatsSettings, url: string): NatsSettings {
  const noTls = { tls: false, tlsCaFile: '', tlsCertFile: '', tlsKeyFile: '', tlsVerify: true };
  return { ...config, ...noTls, servers: [url], auth: config.token === '' ? 'none' : 'token' };
}
