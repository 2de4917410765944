import { ownCertificate } from './certificates';
import { browseTree, translate } from './browse';
import { endpoints } from './endpoints';
import { explore } from './explore';
import { read } from './read';
import { write } from './write';

/** What `OpcuaClient.request` can run. Each is `(job: Job, request: Request) => Promise<Result>`, with plain data. */
export const operations = {
  browse: browseTree,
  explore,
  read,
  translate,
  write,
};

/** What `runTask` can run without a session. Each is `(request: Request, signal: AbortSignal) => Promise<Result>`. */
export const tasks = {
  endpoints,
  ownCertificate,
};

export type Operations = typeof operations;
export type Tasks = typeof tasks;
