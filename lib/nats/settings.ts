/** What a connection is opened with. The dialog loads this file too. */

export interface StreamSpec {
  name: string;
  subjects: string[];
  /** For each limit, 0 or missing is none. */
  maxAgeMs?: number;
  maxBytes?: number;
  maxMessagesPerSubject?: number;
  replicas?: number;
  storage?: 'file' | 'memory';
  /** 0 or missing is the server's default of two minutes. */
  duplicateWindowMs?: number;
}

export interface DialSettings {
  servers: string[];
  clientName: string;
  jetstream: boolean;
  domain: string;
  auth: 'none' | 'userpass' | 'token' | 'nkey' | 'creds';
  username: string;
  password: string;
  token: string;
  nkeySeed: string;
  creds: string;
  credsFile: string;
  tls: boolean;
  tlsCaFile: string;
  tlsCertFile: string;
  tlsKeyFile: string;
  tlsVerify: boolean;
  connectTimeoutMs: number;
  pingIntervalMs: number;
  inboxPrefix: string;
}

export interface LinkSettings extends DialSettings {
  reconnectWaitMs: number;
  reconnectTimeoutMs: number | undefined;
  maxReconnects: number;
}

export interface EmbeddedSettings {
  embeddedHost: string;
  embeddedPort: number;
  mqttPort: number | undefined;
  token: string;
}

export interface OutboxSettings {
  outboxMaxBytes: number;
  outboxWhenFull: 'refuse' | 'dropOldest';
}

export interface NatsSettings extends LinkSettings, EmbeddedSettings, OutboxSettings {
  mode: 'remote' | 'embedded';
  streams: StreamSpec[];
  deadLetterStream: string;
  deadLetterPrefix: string;
  deadLetterMaxAgeMs: number;
  description: string;
  labels: { key: string; value: string }[];
}

export interface ServerAddress {
  host: string;
  port: number;
  /** Safe to show: it has no login in it. */
  label: string;
  isTls: boolean;
  user: string;
  password: string;
}

export interface ServerReport {
  server: string;
  version: string;
  jetstream: boolean;
  maxPayload: number;
}

const DEFAULT_PORT = 4222;

/** An entry may be a list itself, when it is a variable. Each that is no address comes out as undefined. */
export function parseServers(servers: readonly string[]): (ServerAddress | undefined)[] {
  return servers
    .flatMap((entry) => entry.split(',').map((text) => text.trim()))
    .filter(Boolean)
    .map(parseServer);
}

/** Reads `host`, `host:port`, or a `nats://` or `tls://` URL, which may hold a login. */
function parseServer(text: string): ServerAddress | undefined {
  try {
    const url = new URL(text.includes('://') ? text : `nats://${text}`);
    const isTls = url.protocol === 'tls:';
    if ((!isTls && url.protocol !== 'nats:') || url.hostname === '' || url.pathname.length > 1) return undefined;
    const port = Number(url.port || DEFAULT_PORT);
    const [user, password] = [decodeURIComponent(url.username), decodeURIComponent(url.password)];
    return {
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port,
      label: `${url.hostname}:${port}`,
      isTls,
      user,
      password,
    };
  } catch {
    return undefined;
  }
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1)$/i.test(host);
}

/** Names of streams, consumers and domains become subject levels and folder names on the server. */
export function nameProblem(name: string): string | undefined {
  if (name.length > 255) return 'is longer than 255 characters';
  return /[.*>/\\\s\p{Cc}]/u.test(name) ? 'must not hold white space or any of . * > / \\' : undefined;
}
