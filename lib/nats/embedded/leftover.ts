/** A Node-RED that is killed leaves its server running, with the port and the storage in its hands. */
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { transientError } from '../../core/errors';
import { pause } from '../../core/time';

const POLL_MS = 50;
const POLLS_PER_SIGNAL = 100;

export interface ServerRecord {
  pid: number;
  ownerPid: number;
}

/** Ends the recorded process only if it still runs with this very config file: its id may have been given out again. */
export async function stopLeftover(recordFile: string, configFile: string): Promise<void> {
  const record = await readRecord(recordFile);
  const find = async (): Promise<{ parentPid: number } | undefined> => {
    const found = record && (await describeProcess(record.pid));
    return found?.command.includes(configFile) ? found : undefined;
  };
  const leftover = await find();
  if (!record || !leftover) return;
  if (leftover.parentPid === record.ownerPid && record.ownerPid !== process.pid) {
    throw transientError(
      'NATS_EMBEDDED_IN_USE',
      `Another Node-RED (process ${record.ownerPid}) runs this embedded server. Give each its own user directory.`,
    );
  }
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    signalProcess(record.pid, signal);
    for (let poll = 0; poll < POLLS_PER_SIGNAL; poll++) {
      if (!(await find())) return;
      await pause(POLL_MS);
    }
  }
}

function readRecord(file: string): Promise<ServerRecord | undefined> {
  return readFile(file, 'utf8')
    .then((text) => JSON.parse(text) as ServerRecord)
    .catch(() => undefined);
}

function signalProcess(pid: number, signal: string): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has ended by itself, or the start that follows reports the port as taken.
  }
}

/** Windows ends a process's children with it, so there is nothing to find there. */
async function describeProcess(pid: number): Promise<{ parentPid: number; command: string } | undefined> {
  try {
    // Containers often have no `ps`.
    if (existsSync('/proc/self/status')) {
      const status = await readFile(`/proc/${pid}/status`, 'utf8');
      const command = await readFile(`/proc/${pid}/cmdline`, 'utf8');
      return { parentPid: Number(/^PPid:\s*(\d+)/m.exec(status)?.[1]), command };
    }
    const { stdout } = await promisify(execFile)('ps', ['-ww', '-o', 'ppid=,command=', '-p', String(pid)]);
    return { parentPid: parseInt(stdout, 10), command: stdout };
  } catch {
    return undefined;
  }
}
