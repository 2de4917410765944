import { type ChildProcess, spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import { messageOf, PlantbusError, transientError } from '../../core/errors';
import type { Log } from '../../core/log';
import type { EmbeddedSettings } from '../settings';
import { findServerBinary } from './binary';
import { type ServerRecord, stopLeftover } from './leftover';

const STOP_GRACE_MS = 8000;
/** The token reaches the server in its environment, so that it is neither on disk nor in the process list. */
const TOKEN_VARIABLE = 'PLANTBUS_NATS_TOKEN';

/** As `embeddedPort`, it has the server take a free port at each start. */
export const ANY_PORT = -1;

const running = new Set<ChildProcess>();
process.on('exit', () => running.forEach((child) => child.kill()));

/** A real nats-server as a child process. */
export class EmbeddedServer {
  private process: { child: ChildProcess; exited: Promise<void> } | undefined;
  private takenPort: number | undefined;
  private readonly configFile: string;
  private readonly recordFile: string;

  constructor(
    private readonly settings: EmbeddedSettings & { domain: string },
    private readonly folder: string,
    private readonly userDir: string,
    private readonly log: Log,
  ) {
    this.configFile = join(folder, 'server.conf');
    this.recordFile = join(folder, 'process.json');
  }

  get url(): string {
    const { embeddedHost: host, embeddedPort } = this.settings;
    const port = this.takenPort ?? embeddedPort;
    return `nats://${hostAndPort({ '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host, port)}`;
  }

  /** Resolves once this server, and no other, listens on the port. A large store may take minutes to load. */
  async ensureRunning(signal: AbortSignal): Promise<void> {
    if (this.process) return;
    try {
      const binary = findServerBinary(this.userDir);
      await mkdir(this.folder, { recursive: true, mode: 0o700 });
      await stopLeftover(this.recordFile, this.configFile);
      await writeFile(this.configFile, this.configText());
      signal.throwIfAborted();
      await this.start(binary, signal);
    } catch (error) {
      await this.stop();
      throw error instanceof PlantbusError ? error : startError(messageOf(error));
    }
  }

  async stop(): Promise<void> {
    if (!this.process) return;
    const { child, exited } = this.process;
    const timer = setTimeout(() => child.kill('SIGKILL'), STOP_GRACE_MS);
    child.kill();
    await exited;
    clearTimeout(timer);
    await rm(this.recordFile, { force: true });
  }

  private start(binary: string, signal: AbortSignal): Promise<void> {
    const env = { ...process.env, [TOKEN_VARIABLE]: JSON.stringify(this.settings.token) };
    const child = spawn(binary, ['-c', this.configFile], {
      env,
      stdio: ['ignore', 'ignore', 'pipe'],
      windowsHide: true,
    });
    let lastWords = 'it ended without a word';
    child.on('error', (error) => (lastWords = error.message));
    const exited = new Promise<void>((resolve) => {
      child.once('close', () => {
        running.delete(child);
        this.process = undefined;
        resolve();
      });
    });
    running.add(child);
    this.process = { child, exited };
    if (child.pid !== undefined) {
      writeFileSync(this.recordFile, JSON.stringify({ pid: child.pid, ownerPid: process.pid } satisfies ServerRecord));
    }

    let fail = (): void => undefined;
    return new Promise<void>((resolve, reject) => {
      fail = () => reject(startError(lastWords));
      signal.addEventListener('abort', fail);
      void exited.then(fail);
      createInterface({ input: child.stderr }).on('line', (line) => {
        const [, level = 'FTL', text = line] = /\[([A-Z]{3})\] (.*)/.exec(line) ?? [];
        const port = /^Listening for client connections on .*:(\d+)$/.exec(text)?.[1];
        if (port !== undefined) this.takenPort = Number(port);
        else if (text === 'Server is ready') resolve();
        else if (level === 'FTL') lastWords = this.withoutToken(text);
        else if (level === 'ERR') this.log.warn(serverError(this.withoutToken(text)));
      });
    }).finally(() => signal.removeEventListener('abort', fail));
  }

  private withoutToken(text: string): string {
    return this.settings.token === '' ? text : text.replaceAll(this.settings.token, '***');
  }

  private configText(): string {
    const { embeddedHost: host, embeddedPort, mqttPort, token, domain } = this.settings;
    const quoted = JSON.stringify;
    return [
      '# Written by Plantbus at each start.',
      `server_name: ${quoted(`plantbus-${basename(this.folder)}`)}`,
      `listen: ${quoted(hostAndPort(host, embeddedPort))}`,
      `jetstream { store_dir: ${quoted(this.folder)}${domain === '' ? '' : `, domain: ${quoted(domain)}`} }`,
      token === '' ? '' : `authorization { token: $${TOKEN_VARIABLE} }`,
      mqttPort === undefined ? '' : `mqtt { listen: ${quoted(hostAndPort(host, mqttPort))} }`,
      '',
    ].join('\n');
  }
}

function hostAndPort(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

function startError(reason: string): PlantbusError {
  const port = /:(\d+): bind: (?:address already in use|Only one usage)/.exec(reason)?.[1];
  return port === undefined
    ? transientError('NATS_EMBEDDED_FAILED', `The embedded server did not start (${reason}). Mend that cause.`)
    : transientError(
        'NATS_EMBEDDED_PORT_IN_USE',
        `Port ${port} is in use, so the embedded server cannot start. Choose another port, or connect to the server that has it.`,
      );
}

function serverError(text: string): PlantbusError {
  return new PlantbusError('NATS_EMBEDDED_REPORT', `The embedded server reports: ${text}`);
}
