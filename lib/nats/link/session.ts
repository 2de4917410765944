import { setMaxListeners } from 'node:events';
import { createInbox, type Msg, type NatsConnection as Client, type Subscription } from 'nats';
import type { MsgImpl } from 'nats/lib/nats-base-client/msg';
import { type PlantbusError, quote, toPlantbusError, transientError } from '../../core/errors';
import { pause } from '../../core/time';
import { disconnected, forbidden, tooLarge } from '../errors';
import { headerBlock, type Incoming, NO_BYTES, type Outgoing, parseHeaders, sizeOf } from '../message';
import type { DialSettings } from '../settings';
import { lostError } from './link-errors';
import { Outbound } from './outbound';
import { Pending, type Waiter, waiterFor } from './pending';

const CLOSE_FLUSH_MS = 1000;
const FLUSHED: Incoming = { subject: '', data: NO_BYTES, headers: [], replyTo: '' };

export interface Listener {
  queue?: string;
  onMessage(message: Incoming): void;
  /** The server refused the subscription, or took it away. */
  onError(error: PlantbusError): void;
}

/** One unbroken link to one server. When it ends, all that waits on it fails, and it is never used again. */
export class Session {
  readonly version: string;
  readonly maxPayload: number;
  /** Where JetStream's API is, for the configured domain. */
  readonly apiPrefix: string;
  /** Aborts when the session ends, with the cause as its reason. */
  readonly ended: AbortSignal;
  /** The other members of the cluster, as last announced. */
  peers: string[];

  private readonly pending = new Pending();
  private readonly outbound: Outbound;
  private readonly inbox: string;
  private readonly inboxPrefix: string;
  private isListening = false;
  private unflushed: number[] = [];
  private endError: PlantbusError | undefined;
  private readonly ending = new AbortController();
  private pingTimer: NodeJS.Timeout | undefined;

  constructor(
    /** For files under `lib/nats/` that need more of the library than a session offers. */
    readonly client: Client,
    readonly server: string,
    settings: Pick<DialSettings, 'domain' | 'inboxPrefix' | 'pingIntervalMs'>,
  ) {
    this.outbound = new Outbound(client);
    this.version = client.info?.version ?? '';
    this.maxPayload = client.info?.max_payload ?? 0;
    this.peers = client.info?.connect_urls ?? [];
    this.apiPrefix = settings.domain === '' ? '$JS.API' : `$JS.${settings.domain}.API`;
    this.inboxPrefix = settings.inboxPrefix;
    this.inbox = `${this.newInbox()}.`;
    this.ended = this.ending.signal;
    setMaxListeners(0, this.ended);
    void client.closed().then((cause) => this.end(lostError(cause, server)));
    void this.watchNotices();
    if (settings.pingIntervalMs > 0) this.startPinging(settings.pingIntervalMs);
  }

  get isOpen(): boolean {
    return !this.endError && !this.client.isClosed();
  }

  /** Replies, and the server's own API, which a subscription to `>` also sees. */
  isPlumbing(subject: string): boolean {
    return subject.startsWith('$') || subject.startsWith('_INBOX.') || subject.startsWith(`${this.inboxPrefix}.`);
  }

  newInbox(): string {
    return createInbox(this.inboxPrefix);
  }

  /** Sends with no confirmation. Throws if the message is too large or the session has ended. */
  send(message: Outgoing, reply = message.replyTo): void {
    if (!this.isOpen) throw this.endError ?? disconnected('The link has just been lost.');
    const block = headerBlock(message);
    const blockBytes = block === '' ? 0 : Buffer.byteLength(block);
    if (message.data.length + blockBytes > this.maxPayload) throw overLimit(message, this.maxPayload);
    this.outbound.publish(message.subject, reply, block, blockBytes, message.data);
  }

  /** Sends, and gives the waiter the replies. All share one wildcard subscription. */
  sendForReply(message: Outgoing, waiter: Waiter): void {
    const token = this.pending.add(waiter);
    try {
      if (!this.isListening) this.listenForReplies();
      this.send(message, this.inbox + token);
    } catch (error) {
      this.pending.fail(token, toPlantbusError(error));
    }
  }

  /** Sends, and tells the waiter once the server has read it. One ping confirms all messages of a turn. */
  sendForFlush(message: Outgoing, waiter: Waiter): void {
    const token = this.pending.add(waiter);
    try {
      this.send(message);
      if (this.unflushed.push(token) === 1) setImmediate(this.flush);
    } catch (error) {
      this.pending.fail(token, toPlantbusError(error));
    }
  }

  request(message: Outgoing, timeoutMs: number): Promise<Incoming> {
    return new Promise((resolve, fail) =>
      this.sendForReply(message, waiterFor(message, true, timeoutMs, resolve, fail)),
    );
  }

  /** Resolves once the server has read the message and has not refused it. */
  confirm(message: Outgoing, timeoutMs: number): Promise<unknown> {
    return new Promise((resolve, fail) =>
      this.sendForFlush(message, waiterFor(message, false, timeoutMs, resolve, fail)),
    );
  }

  /** The subscription ends with the session. */
  subscribe(subject: string, listener: Listener): Subscription {
    if (!this.isOpen) throw this.endError ?? disconnected('The link has just been lost.');
    return this.client.subscribe(subject, {
      queue: listener.queue,
      callback: (error, message) => {
        // An exception would stop the library from reading its socket, for every user of this connection.
        try {
          if (error) listener.onError(forbidden('subscribe', subject));
          else listener.onMessage(toIncoming(message));
        } catch (thrown) {
          listener.onError(toPlantbusError(thrown));
        }
      },
    });
  }

  /** Ends a subscription after the messages that are already on their way, or after a moment if the link is silent. */
  async drain(subscription: Subscription): Promise<void> {
    const drained = new AbortController();
    const finish = (): void => drained.abort();
    subscription.drain().then(finish, finish);
    await pause(CLOSE_FLUSH_MS, drained.signal);
  }

  /** Gives what was sent a moment to reach the server. */
  async close(): Promise<void> {
    const end = (): void => this.end(transientError('NATS_CLOSED', 'The connection was closed by a deploy or a stop.'));
    this.client.flush().then(() => setImmediate(end), end);
    await pause(CLOSE_FLUSH_MS, this.ended);
    end();
  }

  private end(reason: PlantbusError): void {
    if (this.endError) return;
    this.endError = disconnected(reason.message);
    clearInterval(this.pingTimer);
    void this.client.close();
    this.ending.abort(reason);
    this.pending.end(this.endError);
  }

  private listenForReplies(): void {
    this.subscribe(`${this.inbox}*`, {
      onMessage: (reply) => this.pending.answer(Number(reply.subject.slice(this.inbox.length)), reply),
      onError: () => {
        this.isListening = false;
        const error = transientError(
          'NATS_INBOX_FORBIDDEN',
          `This user may not receive replies under ${quote(this.inboxPrefix)}. Allow that, or set inboxPrefix to a prefix that it may subscribe to.`,
        );
        this.pending.failWhere(
          (waiter) => waiter.needsReply,
          () => error,
        );
      },
    });
    this.isListening = true;
  }

  private readonly flush = (): void => {
    const tokens = this.unflushed;
    this.unflushed = [];
    const confirm = (): void => tokens.forEach((token) => this.pending.answer(token, FLUSHED));
    // A refusal comes before the pong, but needs a turn to pass through the library's status stream.
    this.client.flush().then(
      () => setImmediate(confirm),
      () => undefined,
    );
  };

  private async watchNotices(): Promise<void> {
    for await (const { permissionContext: refused } of this.client.status()) {
      this.peers = this.client.info?.connect_urls ?? this.peers;
      if (refused?.operation !== 'publish') continue;
      let error: PlantbusError | undefined;
      this.pending.failWhere(
        ({ subject }) => subject === refused.subject,
        ({ subject }) => (error ??= forbidden('publish', subject)),
      );
    }
  }

  /** Any message counts as a sign of life, since a pong may queue behind a window of data on a slow link. */
  private startPinging(intervalMs: number): void {
    let unanswered = 0;
    let received = 0;
    const beat = (): void => {
      const { inMsgs } = this.client.stats();
      if (inMsgs !== received) [received, unanswered] = [inMsgs, 0];
      if (++unanswered > 2) this.end(lostError('it has gone silent', this.server));
      else
        this.client.flush().then(
          () => (unanswered = 0),
          () => undefined,
        );
    };
    this.pingTimer = setInterval(() => setImmediate(beat), intervalMs);
  }
}

export function overLimit(message: Outgoing, maxPayload: number): PlantbusError {
  return tooLarge(message.subject, sizeOf(message), `the server's max_payload of ${maxPayload}`);
}

/** Reads the header bytes itself, since the library throws at a name that another client was allowed to send. */
function toIncoming(message: Msg): Incoming {
  const { _rdata: raw, _msg: frame } = message as MsgImpl;
  const bytes = Buffer.from(raw.buffer, raw.byteOffset, raw.byteLength);
  const replyTo = frame.reply?.length ? (message.reply ?? '') : '';
  if (frame.hdr <= 0) return { subject: message.subject, data: bytes, headers: FLUSHED.headers, replyTo };
  const { headers, status } = parseHeaders(bytes.toString('utf8', 0, frame.hdr));
  return { subject: message.subject, data: bytes.subarray(frame.hdr), headers, replyTo, status };
}
