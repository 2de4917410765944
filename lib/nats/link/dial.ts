/** One attempt to reach a server. The reconnect loop and a one-shot test both build on this. */
import { isIP, type Socket } from 'node:net';
import { type PlantbusError, quote, toPlantbusError, transientError } from '../../core/errors';
import { MAX_TIMER_MS } from '../../settings/field';
import { type DialSettings, parseServers, type ServerAddress, type ServerReport } from '../settings';
import { callApi, JetStreamError } from './jetstream-api';
import { dialError } from './link-errors';
import { loginOf, tlsOptionsOf } from './login';
import { Session } from './session';
import { connectClient } from './transport';

const NOT_ENABLED_FOR_ACCOUNT = 10039;
const PROBE_TIMEOUT_MS = 2000;

/** Dials once with these settings. Gives what the first server that answers offers, or throws the real cause. */
export async function inspectServer(settings: DialSettings): Promise<ServerReport> {
  const session = await dial(settings, [], new AbortController().signal);
  return reportOn(session).finally(() => session.close());
}

export async function reportOn(session: Session): Promise<ServerReport> {
  const { server, version, maxPayload } = session;
  return { server, version, jetstream: await hasJetStream(session), maxPayload };
}

/** Tries each server once. `discovered` are further members of the cluster, as `host:port`. */
export async function dial(settings: DialSettings, discovered: string[], signal: AbortSignal): Promise<Session> {
  const configured = parseServers(settings.servers).flatMap((address) => address ?? []);
  const [first] = configured;
  let failure: PlantbusError | undefined;
  for (const address of [...configured, ...parseServers(discovered).flatMap((peer) => peer ?? [])]) {
    if (!first || signal.aborted) break;
    const isConfigured = configured.includes(address);
    if (!isConfigured && configured.some(({ label }) => label === address.label)) continue;
    try {
      return await dialServer(settings, address, isConfigured ? address : first, signal);
    } catch (thrown) {
      // A refused login says more than a member that is down.
      if (!failure || failure.code === 'NATS_UNREACHABLE') failure = toPlantbusError(thrown);
    }
  }
  throw failure ?? transientError('NATS_UNREACHABLE', 'No server was dialled. Give one as nats://host:4222.');
}

/** A discovered member takes its login, its TLS and the name on its certificate from the `origin` that is configured. */
async function dialServer(
  settings: DialSettings,
  address: ServerAddress,
  origin: ServerAddress,
  signal: AbortSignal,
): Promise<Session> {
  const login = await loginOf(settings, origin);
  const tls = await tlsOptionsOf(settings);
  let socket: Socket | undefined;
  let wantsCertificate = false;
  const hangUp = (): void => void socket?.destroy();
  signal.addEventListener('abort', hangUp);
  try {
    const client = await connectClient({
      ...login.options,
      servers: address.label,
      name: settings.clientName,
      inboxPrefix: settings.inboxPrefix,
      timeout: settings.connectTimeoutMs,
      tls: settings.tls || origin.isTls || settings.tlsCaFile || settings.tlsCertFile ? {} : undefined,
      handshake: { ...tls, host: isIP(address.host) && !isIP(origin.host) ? origin.host : address.host },
      // The session pings and the link reconnects, so that nothing is ever handed to a client that is away.
      reconnect: false,
      pingInterval: MAX_TIMER_MS,
      // The library asks DNS alone, which passes over the hosts file.
      resolve: false,
      noAsyncTraces: true,
      onGreeting: (info) => (wantsCertificate = info.tls_verify === true),
      onSocket(opened) {
        socket = opened;
        if (signal.aborted) hangUp();
      },
    });
    const session = new Session(client, address.label, settings);
    if (settings.jetstream) await requireJetStream(session, settings.domain);
    return session;
  } catch (thrown) {
    hangUp();
    throw dialError(thrown, address.label, { refusal: login.refusal, wantsCertificate });
  } finally {
    signal.removeEventListener('abort', hangUp);
  }
}

/** Only a clear no counts: a cluster may be choosing its leader, and a user may lack the right to ask. */
async function hasJetStream(session: Session): Promise<boolean> {
  try {
    await callApi(session, 'INFO', undefined, PROBE_TIMEOUT_MS);
    return true;
  } catch (error) {
    return !(error instanceof JetStreamError && (error.isUnanswered || error.apiCode === NOT_ENABLED_FOR_ACCOUNT));
  }
}

async function requireJetStream(session: Session, domain: string): Promise<void> {
  const { server, version } = session;
  const [major = 0, minor = 0] = version.split('.').map((part) => parseInt(part, 10));
  if (major < 2 || (major === 2 && minor < 9)) {
    throw transientError(
      'NATS_SERVER_TOO_OLD',
      `JetStream needs NATS 2.9 or newer, and ${server} is older (${version}). Upgrade it, or turn JetStream off on this connection.`,
    );
  }
  if (await hasJetStream(session)) return;
  const [what, remedy] =
    domain === ''
      ? ['JetStream', 'Enable it for the server (nats-server -js) and the account']
      : [`JetStream domain ${quote(domain)}`, 'Correct the domain'];
  throw transientError(
    'NATS_NO_JETSTREAM',
    `NATS at ${server} has no ${what}. ${remedy}, or turn JetStream off on this connection.`,
  );
}
