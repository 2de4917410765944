import { answerCondition, locateCondition } from '../events/conditions';
import { historyPage, historyTags, releaseHistory } from '../history/history';
import { call } from '../methods/call';
import { methodSignature } from '../methods/describe';
import { showValues } from '../picker/describe';
import { listNodes, listTags, previewMatches } from '../picker/list';
import { ownCertificate } from './certificates';
import { browseTree, translate } from './browse';
import { daItems } from './da-items';
import { endpoints } from './endpoints';
import { explore } from './explore';
import { fileClose, fileOpen, fileRead, fileRelease, fileSize, fileWrite } from './files';
import { read } from './read';
import { trustList } from './trust-list';
import { write } from './write';

/** What `OpcuaClient.request` can run. Each is `(job: Job, request: Request) => Promise<Result>`, with plain data. */
export const operations = {
  answerCondition,
  browse: browseTree,
  call,
  daItems,
  explore,
  fileClose,
  fileOpen,
  fileRead,
  fileSize,
  fileWrite,
  historyPage,
  historyTags,
  locateCondition,
  methodSignature,
  read,
  releaseHistory,
  translate,
  trustList,
  write,
  listNodes,
  listTags,
  previewMatches,
  showValues,
};

/** What `runTask` can run without a session. Each is `(request: Request, signal: AbortSignal) => Promise<Result>`. */
export const tasks = {
  endpoints,
  fileRelease,
  ownCertificate,
};

export type Operations = typeof operations;
export type Tasks = typeof tasks;
