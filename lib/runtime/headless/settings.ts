/** The Node-RED settings of a headless run, all taken from the environment. */
import { resolve } from 'node:path';
import { PlantbusError } from '../../core/errors';
import { packageRoot } from '../../core/version';
import { toFlag } from '../../settings/scalars';
import { LEVELS, type LogEntry } from './log';

type Environment = Record<string, string | undefined>;

function invalid(name: string, expected: string): PlantbusError {
  return new PlantbusError('SETTING_INVALID', `The variable ${name} must be ${expected}. Correct it and start again.`);
}

export function logsJson(environment: Environment): boolean {
  const flag = toFlag(environment.LOG_JSON?.trim() || 'false');
  if (typeof flag !== 'boolean') throw invalid('LOG_JSON', 'true or false');
  return flag;
}

/** Where `http in` nodes and webhooks without a gateway are served, if anywhere. */
export function httpAddress(environment: Environment): { host: string; port: number } | undefined {
  if (!environment.PLANTBUS_HTTP_PORT) return undefined;
  const port = Number(environment.PLANTBUS_HTTP_PORT);
  if (!Number.isInteger(port) || port < 1 || port > 65_535) throw invalid('PLANTBUS_HTTP_PORT', 'from 1 to 65535');
  return { host: environment.PLANTBUS_HTTP_HOST || '127.0.0.1', port };
}

export function headlessSettings(
  flowFile: string,
  environment: Environment,
  onLog: (entry: LogEntry) => void,
): Record<string, unknown> & { userDir: string; credentialSecret: string | false } {
  const level = (environment.PLANTBUS_LOG_LEVEL || 'info').toLowerCase();
  if (!Object.hasOwn(LEVELS, level) || level === 'fatal') {
    throw invalid('PLANTBUS_LOG_LEVEL', 'error, warn, info, debug or trace');
  }
  return {
    flowFile,
    userDir: resolve(environment.PLANTBUS_DATA_DIR || '.plantbus'),
    nodesDir: [packageRoot],
    // Node-RED itself then writes nothing, so the flow file and the package may be on a read-only file system.
    readOnly: true,
    credentialSecret: environment.NODE_RED_CREDENTIAL_SECRET || false,
    httpAdminRoot: false,
    httpNodeRoot: httpAddress(environment) ? '/' : false,
    externalModules: { autoInstall: false, palette: { allowInstall: false }, modules: { allowInstall: false } },
    telemetry: { enabled: false, updateNotification: false },
    logging: { headless: { level, handler: () => onLog } },
  };
}
