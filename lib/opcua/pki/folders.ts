import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { transientError } from '../../core/errors';

/** The content of a file, or of each file at any depth in a folder. Nothing if the path does not exist. */
export async function contentsAt(path: string): Promise<Buffer[]> {
  try {
    return await Promise.all((await filesAt(path)).map((file) => readFile(file)));
  } catch (error) {
    throw transientError(
      'OPCUA_FILE_UNREADABLE',
      `A file of the trust list cannot be read (${(error as NodeJS.ErrnoException).code}). Check the permissions in ${path}.`,
    );
  }
}

export async function filesAt(path: string): Promise<string[]> {
  const stats = await stat(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT' || error.code === 'ENOTDIR') return undefined;
    throw error;
  });
  if (!stats?.isDirectory()) return stats?.isFile() ? [path] : [];
  const nested = await Promise.all((await readdir(path)).map((name) => filesAt(join(path, name))));
  return nested.flat();
}
