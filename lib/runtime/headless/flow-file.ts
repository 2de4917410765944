/** A flow file and its credentials. Node-RED would take a missing or broken one for empty, and run that. */
import { existsSync, readFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import { PlantbusError } from '../../core/errors';
import { isRecord } from '../../core/records';

export function checkFlowFile(flowFile: string): void {
  const nodes = readJson(flowFile);
  if (!Array.isArray(nodes) || nodes.length === 0 || !nodes.every(isRecord)) {
    throw invalid(flowFile, 'it is no list of nodes');
  }
}

/**
 * The credentials beside the flow file, unless the data folder has its own. Node-RED 5 looks in both places, and 4.1 in
 * the data folder alone.
 */
export function credentialsBeside(
  flowFile: string,
  { userDir, credentialSecret }: { userDir: string; credentialSecret: string | false },
  warn: (warning: PlantbusError) => void,
): Record<string, unknown> | undefined {
  const { dir, name, ext } = parse(flowFile);
  const fileIn = (folder: string): string => join(folder, `${name}_cred${ext}`);
  if (existsSync(fileIn(userDir)) || !existsSync(fileIn(dir))) return undefined;
  const credentials = readJson(fileIn(dir));
  if (!isRecord(credentials)) throw invalid(fileIn(dir), 'it holds no credentials');
  if (credentialSecret !== false || !('$' in credentials)) return credentials;
  // The editor writes this file also for a flow that has no credentials.
  warn(
    new PlantbusError(
      'FLOW_CREDENTIALS_LOCKED',
      `${fileIn(dir)} is encrypted, and no key is given. Set NODE_RED_CREDENTIAL_SECRET, or set PLANTBUS_DATA_DIR to the editor's user directory.`,
    ),
  );
  return undefined;
}

function readJson(file: string): unknown {
  try {
    return JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, ''));
  } catch (error) {
    throw invalid(file, (error as NodeJS.ErrnoException).code ?? 'it is not valid JSON in UTF-8');
  }
}

function invalid(file: string, reason: string): PlantbusError {
  return new PlantbusError(
    'FLOW_FILE_INVALID',
    `${file} cannot be used (${reason}). Give a file that the editor wrote.`,
  );
}
