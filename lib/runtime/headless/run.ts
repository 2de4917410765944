import type { EventEmitter } from 'node:events';
import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import { createRequire } from 'node:module';
import { PlantbusError } from '../../core/errors';
import { isRecord } from '../../core/records';
import { packageRoot } from '../../core/version';
import { openGateways } from '../../webhook/gateway/gateway';
import { NODE_NOT_STARTED } from '../red';
import { checkFlowFile, credentialsBeside } from './flow-file';
import { LEVELS, type LogEntry } from './log';
import { headlessSettings, httpAddress } from './settings';

export interface FlowToRun {
  file: string;
  /** A sentence for when it does not start. */
  needs?: string;
}

interface EmbeddedRed {
  init(server: Server, settings: Record<string, unknown>): void;
  start(): Promise<void>;
  stop(): Promise<void>;
  events: EventEmitter;
  httpNode: RequestListener;
  log: { _(key: string): string };
}

const EXPECTED_WARNINGS = ['storage.localfilesystem.projects.disabledNoFlag', 'nodes.credentials.unencrypted'];

const load = createRequire(__filename);

/** Runs a flow file in Node-RED without its editor, until `stopRequested` settles. */
export async function runFlow(
  { file: flowFile, needs = '' }: FlowToRun,
  stopRequested: Promise<unknown>,
  write: (entry: LogEntry) => void,
): Promise<void> {
  checkFlowFile(flowFile);
  const entry = findNodeRed();
  const RED = load(entry) as EmbeddedRed;
  const settings = headlessSettings(flowFile, process.env, (line) => isExpected(RED, line) || write(line));
  const credentials = credentialsBeside(flowFile, settings, (msg) => write({ level: LEVELS.warn, msg }));
  if (credentials) settings.storageModule = storageWith(credentials, entry);
  const server = createServer((request, response) => RED.httpNode(request, response));
  RED.init(server, settings);

  // Such a node stays dead until a deploy. With no editor to show that, the process ends instead.
  let hasBrokenNode = false;
  RED.events.once(NODE_NOT_STARTED, () => (hasBrokenNode = true));
  const started = flowsStarted(RED);
  await RED.start();
  try {
    if (!(await started) || hasBrokenNode) {
      throw new PlantbusError(
        'FLOW_NOT_STARTED',
        `The flow cannot run as it is. Correct what the lines above name. ${needs}`,
      );
    }
    await listen(server);
    await stopRequested;
    write({ level: LEVELS.info, msg: 'Stopping: new webhooks get 503, and running ones finish.' });
    await Promise.all(openGateways().map((gateway) => gateway.drain()));
  } finally {
    await RED.stop();
  }
}

/** What Node-RED says at every start with no editor and an empty data folder would set off an operator's alerts. */
function isExpected(RED: EmbeddedRed, { level, msg, type }: LogEntry): boolean {
  if (type !== undefined || level > LEVELS.warn) return false;
  if (isRecord(msg)) return msg.code === 'ENOENT' && String(msg.path).endsWith('package.json');
  return EXPECTED_WARNINGS.some((key) => RED.log._(key) === msg);
}

function findNodeRed(): string {
  try {
    return load.resolve('node-red', { paths: [packageRoot, process.cwd()] });
  } catch {
    throw new PlantbusError('NODE_RED_MISSING', 'Node-RED is not installed here. Run "npm install node-red".');
  }
}

/** Node-RED's own storage, with other credentials. */
function storageWith(credentials: object, nodeRedEntry: string): object {
  const storage = createRequire(nodeRedEntry)('@node-red/runtime/lib/storage/localfilesystem') as object;
  return { ...storage, getCredentials: () => Promise.resolve(credentials) };
}

/** False if Node-RED holds the flows back, as for an unknown node type or credentials that it cannot decrypt. */
function flowsStarted({ events }: EmbeddedRed): Promise<boolean> {
  return new Promise((resolve) => {
    events.on('runtime-event', ({ id, payload }: { id: string; payload?: { state?: string; error?: string } }) => {
      if (id === 'runtime-state' && payload) resolve(payload.state === 'start');
    });
  });
}

async function listen(server: Server): Promise<void> {
  const address = httpAddress(process.env);
  if (!address) return;
  try {
    await once(server.listen(address), 'listening');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new PlantbusError('HTTP_CANNOT_LISTEN', `Cannot listen on port ${address.port} (${code}). Choose another.`);
  }
}
