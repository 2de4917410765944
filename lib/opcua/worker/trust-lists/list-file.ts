/** A trust list as the file that it is: one TrustListDataType in UA Binary (Part 12, 7.8.2). */
import { BinaryStream, decodeArray, decodeByteString, encodeArray, encodeByteString } from 'node-opcua';
import { PlantbusError } from '../../../core/errors';
import { DEFAULT_CHUNK_SIZE } from '../../files/limits';
import { type ListName, LISTS } from '../../trust-lists';
import { hasStatus } from '../../status';
import { bytesOf } from '../codec/decode';
import type { FileObject } from '../files/file-object';
import { OpenFile, type OpenOptions } from '../files/open-file';
import type { Job } from '../job';

const MAX_LIST_BYTES = 64 * 1024 * 1024;

export const NOT_OFFERED = ['BadMethodInvalid', 'BadNodeIdUnknown', 'BadNotImplemented', 'BadNotSupported'];

export type Lists = Record<ListName, Buffer[]>;

export async function readLists(job: Job, file: FileObject, names: readonly ListName[] = LISTS): Promise<Lists> {
  const masks = names.length < LISTS.length ? masksOf(names) : undefined;
  const opened = await open(job, file, { mode: 'Read', masks }).catch((error: unknown) => {
    if (masks === undefined || !hasStatus(error, ...NOT_OFFERED)) throw error;
    return open(job, file, { mode: 'Read' });
  });
  try {
    const pieces: Buffer[] = [];
    for (let piece = await opened.read(job); piece.length > 0; piece = await opened.read(job)) {
      if ((opened.position ?? 0) > MAX_LIST_BYTES) throw undecodable();
      pieces.push(piece);
    }
    await opened.close(job);
    return decode(Buffer.concat(pieces));
  } finally {
    opened.abandon();
  }
}

/** Replaces the given lists at once, or not at all, and tells whether ApplyChanges must follow. */
export async function writeLists(job: Job, file: FileObject, lists: Partial<Lists>): Promise<boolean> {
  const data = bytesOf((stream) => {
    stream.writeUInt32(masksOf(LISTS.filter((name) => lists[name])));
    for (const name of LISTS) encodeArray(lists[name] ?? [], stream, encodeByteString);
  });
  const opened = await open(job, file, { mode: 'WriteEraseExisting' });
  try {
    for (let written = 0; written < data.length;) written += await opened.write(job, data.subarray(written));
    return await opened.closeAndUpdate(job);
  } finally {
    opened.abandon();
  }
}

async function open(job: Job, file: FileObject, options: Omit<OpenOptions, 'chunkSize'>): Promise<OpenFile> {
  return OpenFile.open(job, file, await file.properties(job), { ...options, chunkSize: DEFAULT_CHUNK_SIZE });
}

function masksOf(names: readonly ListName[]): number {
  return names.reduce((masks, name) => masks | (1 << LISTS.indexOf(name)), 0);
}

function decode(bytes: Buffer): Lists {
  const stream = new BinaryStream(bytes);
  const nextList = (): Buffer[] =>
    ((decodeArray(stream, decodeByteString) ?? []) as (Buffer | null)[]).flatMap((der) => (der?.length ? [der] : []));
  try {
    // The masks say nothing more than the lists do.
    stream.readUInt32();
    return Object.fromEntries(LISTS.map((name) => [name, nextList()])) as Lists;
  } catch {
    throw undecodable();
  }
}

function undecodable(): PlantbusError {
  const message =
    'The file is not a trust list. Name an object of TrustListType (i=12522), or leave the address empty.';
  return new PlantbusError('OPCUA_TRUSTLIST_UNDECODABLE', message);
}
