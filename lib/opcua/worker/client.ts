import { type PlantbusError, toPlantbusError } from '../../core/errors';
import { pause, withDeadline } from '../../core/time';
import { backoffDelay } from '../../delivery/backoff';
import { notConnected } from '../faults';
import type { ClientOptions } from '../options';
import { expiryWarning } from '../pki/certificates';
import { monotonicMs } from '../protocol';
import { StatusError } from '../status';
import { dial, type Link } from './connect/dial';
import { activate, type Login, logIn, logOut } from './connect/login';
import { releaseFiles } from './files/handles';
import { Session, type SessionOwner } from './session';
import { Subscriptions } from './subscriptions/subscriptions';
import { ignore } from '../turns';

const FIRST_DELAY_MS = 250;
/** A link that ends sooner than this counts as one more failure, so that a server that drops us is not hammered. */
const STABLE_AFTER_MS = 10_000;
/** Some servers lock an account after a few wrong passwords in a row. */
const REFUSED_LOGIN_SLOWDOWN = 6;
const CLOSE_MS = 2500;
const EXPIRY_CHECK_MS = 86_400_000;
/** A weak link loses the answer to a resume too. But some servers hang up on a session that they do not know. */
const MAX_UNANSWERED_RESUMES = 5;

interface PreviousSession {
  login: Login;
  /** Undefined until it has been read. */
  server?: { startTime: number | undefined };
  endedAt: number;
  unansweredResumes: number;
}

export interface ClientListener {
  connected(): void;
  disconnected(error: PlantbusError): void;
  warn: (warning: PlantbusError) => void;
}

/** Keeps one session with one server, for ever. */
export class Client {
  readonly subscriptions = new Subscriptions();
  /** Undefined while disconnected. */
  session: Session | undefined;
  private readonly owner: SessionOwner;
  private readonly closing = new AbortController();
  private readonly running: Promise<void>;
  private link: Link | undefined;
  /** What the server may still hold from the last link. */
  private previous: PreviousSession | undefined;

  constructor(
    private readonly options: ClientOptions,
    private readonly listener: ClientListener,
  ) {
    this.owner = { options, firstSeenNamespaces: new Map(), warn: listener.warn };
    this.running = this.run();
  }

  /** A login under way is finished first: cut short, it would leave a session behind on the server. */
  async close(): Promise<void> {
    this.closing.abort();
    await withDeadline(this.running, CLOSE_MS, notConnected).catch(ignore);
    this.link?.channel.end(notConnected());
  }

  private async run(): Promise<void> {
    const { signal } = this.closing;
    for (let failures = 1; !signal.aborted; failures++) {
      const start = monotonicMs();
      let wasConnected = false;
      const error = await this.serve(() => (wasConnected = true)).catch(toPlantbusError);
      if (signal.aborted) return;
      this.listener.disconnected(error);
      if (wasConnected && monotonicMs() - start > STABLE_AFTER_MS) failures = 1;
      const slowdown = error.code === 'OPCUA_LOGIN_REFUSED' ? REFUSED_LOGIN_SLOWDOWN : 1;
      const backoff = { initialDelayMs: FIRST_DELAY_MS, maxDelayMs: this.options.reconnectMaxDelayMs };
      await pause(slowdown * backoffDelay({ ...backoff, multiplier: 2, jitter: 0.2 }, failures), signal);
    }
  }

  /** One link, from dialling to its end, whose reason it gives. */
  private async serve(onConnected: () => void): Promise<PlantbusError> {
    const { signal } = this.closing;
    const link = (this.link = await dial(this.options, signal, this.listener.warn));
    const checkExpiry = (): void => this.warnOfExpiry(link);
    const expiryTimer = setInterval(checkExpiry, EXPIRY_CHECK_MS);
    let session: Session | undefined;
    let stop = ignore;
    try {
      checkExpiry();
      session = (await this.resume(link)) ?? (await this.start(link));
      await releaseFiles(session);
      if (signal.aborted) return notConnected();
      this.session = session;
      onConnected();
      this.listener.connected();
      this.subscriptions.attach(session);
      return await new Promise((resolve) => {
        stop = () => resolve(notConnected());
        signal.addEventListener('abort', stop);
        void link.channel.ended.then(resolve);
      });
    } finally {
      signal.removeEventListener('abort', stop);
      clearInterval(expiryTimer);
      this.session = undefined;
      this.subscriptions.detach();
      if (session && this.previous) this.previous.endedAt = monotonicMs();
      if (session?.isOpen) await logOut(link, session.login);
      await link.channel.close();
    }
  }

  /** Takes up the old session, which keeps its subscriptions and spares one of the server's few sessions. */
  private async resume(link: Link): Promise<Session | undefined> {
    const { previous } = this;
    if (!previous || monotonicMs() - previous.endedAt > previous.login.timeoutMs) return undefined;
    try {
      await activate(link, previous.login);
    } catch (error) {
      const isRefusal = error instanceof StatusError && error.code === 'OPCUA_SERVICE_REFUSED';
      if (isRefusal || ++previous.unansweredResumes >= MAX_UNANSWERED_RESUMES) this.previous = undefined;
      if (isRefusal && link.channel.isOpen) return undefined;
      throw error;
    }
    Object.assign(previous, { unansweredResumes: 0, endedAt: monotonicMs() });
    const session = new Session(link.channel, previous.login, this.owner);
    await session.learnServer();
    previous.server ??= { startTime: session.serverStartTime };
    if (session.serverStartTime === previous.server.startTime) return session;
    // Some servers count their tokens, so after a restart ours can name the session of another client.
    this.previous = undefined;
    link.channel.end(link.channel.lost('the server has restarted'));
    throw await link.channel.ended;
  }

  private async start(link: Link): Promise<Session> {
    const login = await logIn(link);
    const previous: PreviousSession = (this.previous = { login, endedAt: monotonicMs(), unansweredResumes: 0 });
    const session = new Session(link.channel, login, this.owner);
    await session.learnServer();
    previous.server = { startTime: session.serverStartTime };
    return session;
  }

  private warnOfExpiry({ application, user, serverCertificate, isServerChecked }: Link): void {
    const warnings = [
      application && expiryWarning(application.certificate, 'application'),
      user && expiryWarning(user.certificate, 'user'),
      isServerChecked && serverCertificate && expiryWarning(serverCertificate, 'server'),
    ];
    for (const warning of warnings) if (warning) this.listener.warn(warning);
  }
}
