import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { packageRoot, version } from '../../core/version';
import { loadEnvFile } from './env-file';
import { formatEntry, LEVELS, type LogEntry, textOf } from './log';
import { type FlowToRun, runFlow } from './run';
import { logsJson } from './settings';

const HERMES_FLOW: FlowToRun = {
  file: join(packageRoot, 'examples', 'webhook', 'Hermes-compatible gateway.json'),
  needs: 'It needs a WEBHOOK_SECRET of 32 characters or more, or else ALLOW_UNSIGNED=true.',
};
const STOP_SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGBREAK'];

const USAGE = `Runs a Node-RED flow with no editor.

  plantbus hermes       the Hermes-compatible webhook gateway
  plantbus run <file>   any flow file
  plantbus --version

Settings come from the environment, and from .env or the file that PLANTBUS_ENV_FILE names.`;

export function main([command, ...rest]: string[]): void {
  if (command === 'hermes' && rest.length === 0) return start(HERMES_FLOW);
  if (command === 'run' && rest.length === 1) return start({ file: resolve(...rest) });
  if (command === '--version') return console.log(version);
  if (command === '--help' || command === '-h') return console.log(USAGE);
  console.error(USAGE);
  process.exitCode = 2;
}

function start(flow: FlowToRun): void {
  let asJson = false;
  const write = (entry: LogEntry): void => {
    if (textOf(entry).trim() !== '') console.log(formatEntry(entry, asJson));
  };
  const fail = (error: unknown): void => {
    write({ level: LEVELS.fatal, msg: error });
    exit(1);
  };
  // A log collector that goes away must not take the service with it.
  process.stdout.on('error', () => undefined);
  process.on('uncaughtException', fail);
  // The listeners stay, since npm and a terminal each pass on the same Ctrl-C.
  const stopRequested = new Promise((stop) => STOP_SIGNALS.forEach((signal) => process.on(signal, stop)));
  // Signal listeners alone do not keep a process alive, and a flow may hold nothing else open.
  setInterval(() => undefined, 2 ** 30);

  try {
    asJson = logsJson(process.env);
    const envFile = process.env.PLANTBUS_ENV_FILE;
    if (envFile || existsSync('.env')) loadEnvFile(envFile || '.env', process.env);
    asJson = logsJson(process.env);
    runFlow(flow, stopRequested, write).then(() => exit(0), fail);
  } catch (error) {
    fail(error);
  }
}

/** Writes to a pipe can still be pending. */
function exit(code: number): void {
  setTimeout(() => process.exit(code), 1000);
  process.stdout.write('', () => process.exit(code));
}
