/** The steps of a transfer. The flow runs them one by one, so each has its own timeout and memory stays flat. */
import { quote, transientError } from '../../../core/errors';
import { fileTooLarge } from '../../files/errors';
import { hasStatus, StatusError } from '../../status';
import { FileObject, REFUSED } from '../files/file-object';
import { OpenFile, type OpenMode } from '../files/open-file';
import type { Job } from '../job';

export type { OpenMode };

/** The flow numbers its transfers, so that it can end one whose Open it never saw answered. */
interface Step {
  transfer: number;
}

interface OpenRequest extends Step {
  nodeId: string;
  mode: OpenMode;
  chunkSize: number;
  /** A larger file is not opened. */
  maxBytes?: number;
}

const transfers = new Map<number, OpenFile | 'opening'>();

export async function fileSize(job: Job, { nodeId }: { nodeId: string }): Promise<number | undefined> {
  return (await (await FileObject.find(job, nodeId)).properties(job)).size;
}

/** `size` is that from before the file was opened. */
export async function fileOpen(job: Job, request: OpenRequest): Promise<{ size?: number; pieceSize: number }> {
  const { transfer, nodeId, mode, maxBytes = Infinity } = request;
  transfers.set(transfer, 'opening');
  const file = await FileObject.find(job, nodeId);
  const properties = await file.properties(job);
  if ((properties.size ?? 0) > maxBytes) throw fileTooLarge(nodeId, maxBytes);
  const opened = await OpenFile.open(job, file, properties, request).catch(async (error: unknown) => {
    throw await explainRefusal(job, file, mode, error);
  });
  if (transfers.has(transfer)) transfers.set(transfer, opened);
  else opened.abandon();
  const size = mode === 'WriteAppend' ? opened.position || properties.size : properties.size;
  return { size, pieceSize: opened.pieceSize };
}

export async function fileRead(job: Job, step: Step): Promise<Uint8Array> {
  // A view would take the whole message that it lies in across to the flow.
  return new Uint8Array(await openFileOf(step).read(job));
}

export function fileWrite(job: Job, step: Step & { data: Uint8Array }): Promise<number> {
  return openFileOf(step).write(job, step.data);
}

export function fileClose(job: Job, step: Step): Promise<void> {
  return openFileOf(step).close(job);
}

/** Ends every transfer, however it went. It needs no link. */
export function fileRelease({ transfer }: Step): Promise<void> {
  const opened = transfers.get(transfer);
  transfers.delete(transfer);
  if (opened instanceof OpenFile) opened.abandon();
  return Promise.resolve();
}

function openFileOf({ transfer }: Step): OpenFile {
  const opened = transfers.get(transfer);
  if (opened instanceof OpenFile) return opened;
  const message = 'The transfer cannot go on: the OPC UA worker has restarted. Start it again.';
  throw transientError('OPCUA_FILE_INTERRUPTED', message);
}

/** A server says BadNotWritable both of a read-only file and of one that is merely in use (Part 20, 4.2.2). */
async function explainRefusal(job: Job, file: FileObject, mode: OpenMode, error: unknown): Promise<unknown> {
  if (!hasStatus(error, 'BadNotReadable', 'BadNotWritable', 'BadInvalidState')) return error;
  const { statusCode } = error;
  const { openCount, isWritable } = (await file.properties(job).catch(() => undefined)) ?? {};
  const cause = `Cannot ${mode === 'Read' ? 'read' : 'write'} ${quote(file.address)}`;
  const isReadOnly = mode !== 'Read' && isWritable === false;
  if (isReadOnly || (openCount === 0 && statusCode === 'BadNotReadable')) {
    return new StatusError(REFUSED, statusCode, `${cause}: ${statusCode}. Allow that on the server, for this user.`);
  }
  const message = `${cause}, which is in use or locked (${statusCode}). Try again when its other user has closed it.`;
  return new StatusError('OPCUA_FILE_BUSY', statusCode, message, { transient: true });
}
