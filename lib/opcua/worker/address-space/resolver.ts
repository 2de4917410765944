import { LRUCache } from 'lru-cache';
import { makeNodeId, type NodeId, ObjectIds } from 'node-opcua';
import { PlantbusError, quote } from '../../../core/errors';
import { type NodeAddress, parseAddress, type PathStep } from '../../address';
import { monotonicMs } from '../../protocol';
import { StatusError, statusError } from '../../status';
import type { Job } from '../job';
import { browse, type Reference } from './browse';
import { toNodeId } from './node-ids';

const MAX_CACHED_PATHS = 200_000;
const MAX_CACHED_FOLDERS = 1000;
/** A list of paths shares its folders. After this they are browsed again, since a missing tag may have appeared. */
const FOLDER_TTL_MS = 1000;

type Folder = Map<string, Reference[]>;

/** Turns addresses into NodeIds. Paths are followed with Browse, which every server has, unlike TranslateBrowsePaths. */
export class Resolver {
  private readonly paths = new LRUCache<string, NodeId>({ maxSize: MAX_CACHED_PATHS, sizeCalculation: () => 1 });
  private readonly folders = new LRUCache<string, { folder: Promise<Folder>; readAt: number }>({
    max: MAX_CACHED_FOLDERS,
  });

  constructor(private readonly background: Job) {}

  async resolve(job: Job, address: string): Promise<NodeId> {
    const [result] = await this.resolveEach(job, [address]);
    if (result instanceof PlantbusError) throw result;
    return result as NodeId;
  }

  /** An address that is wrong gives its error in its place. It rejects only if the server cannot be asked. */
  async resolveEach(job: Job, addresses: string[]): Promise<(NodeId | StatusError)[]> {
    const { namespaces } = this.background.session;
    const freshAfter = monotonicMs() - FOLDER_TTL_MS;
    const results: (NodeId | StatusError)[] = [];
    let hasReadTable = false;
    for (const text of addresses) {
      const address = tryParse(text);
      if (address instanceof StatusError) {
        results.push(address);
        continue;
      }
      const known = address.kind === 'node' ? this.byNamespace(address) : this.paths.get(text);
      if (!known && !hasReadTable) {
        await job.within(namespaces.read());
        hasReadTable = true;
      }
      if (known) results.push(known);
      else if (address.kind === 'node') results.push(this.byNamespace(address) ?? unknownNamespace(address));
      else results.push(await job.within(this.followPath(text, address.steps, freshAfter)));
    }
    return results;
  }

  /** For when the server no longer knows the node that a path led to. */
  forget(address: string): void {
    this.paths.delete(address);
  }

  private byNamespace({ namespace, identifier }: NodeAddress): NodeId | undefined {
    const { namespaces } = this.background.session;
    if (typeof namespace === 'number') namespaces.noteUseOf(namespace);
    const index = typeof namespace === 'number' ? namespace : namespaces.indexOf(namespace);
    return index === undefined ? undefined : toNodeId(index, identifier);
  }

  private async followPath(text: string, steps: PathStep[], freshAfter: number): Promise<NodeId | StatusError> {
    let node = { nodeId: makeNodeId(ObjectIds.ObjectsFolder), key: 'i=85' };
    for (let rest = steps; rest[0];) {
      const { matches, stepsUsed } = this.match(await this.folder(node, freshAfter), rest);
      const [match] = matches;
      if (!match) return notFound(text, rest[0]);
      if (matches.length > 1) return ambiguous(text, matches);
      node = match;
      rest = rest.slice(stepsUsed);
    }
    this.paths.set(text, node.nodeId);
    return node.nodeId;
  }

  /** Names may hold dots and colons, so the longest reading that the server has wins. */
  private match(folder: Folder, steps: PathStep[]): { matches: Reference[]; stepsUsed: number } {
    const { namespaces } = this.background.session;
    const qualifier = steps[0]?.qualifier;
    const index = qualifier === undefined ? undefined : namespaces.indexOfQualifier(qualifier);
    const nextSlash = steps.findIndex(({ afterDot }, at) => at > 0 && !afterDot);
    for (let stepsUsed = nextSlash < 0 ? steps.length : nextSlash; stepsUsed > 0; stepsUsed--) {
      const literal = steps.slice(0, stepsUsed).map(stepText).join('.');
      const name = qualifier === undefined ? literal : literal.slice(qualifier.length + 1);
      const qualified = (folder.get(name) ?? []).filter(({ browseName }) => browseName.namespaceIndex === index);
      const matches = qualified.length > 0 ? qualified : (folder.get(literal) ?? []);
      if (qualified.length > 0 && index !== undefined && /\d$/.test(qualifier ?? '')) namespaces.noteUseOf(index);
      if (matches.length > 0) return { matches, stepsUsed };
    }
    return { matches: [], stepsUsed: 0 };
  }

  private folder({ nodeId, key }: { nodeId: NodeId; key: string }, freshAfter: number): Promise<Folder> {
    const cached = this.folders.get(key);
    if (cached && cached.readAt >= freshAfter) return cached.folder;
    const entry = { folder: readFolder(this.background, nodeId), readAt: Infinity };
    this.folders.set(key, entry);
    entry.folder.then(
      () => (entry.readAt = monotonicMs()),
      () => this.folders.delete(key),
    );
    return entry.folder;
  }
}

async function readFolder(job: Job, nodeId: NodeId): Promise<Folder> {
  const folder: Folder = new Map();
  const [browsed] = await browse(job, [nodeId]);
  const failure = statusError('OPCUA_BROWSE_FAILED', 'A path cannot be followed', browsed?.statusCode ?? 'Good');
  if (failure.transient) throw failure;
  for (const reference of browsed?.references ?? []) {
    const name = reference.browseName.name ?? '';
    folder.set(name, [...(folder.get(name) ?? []), reference]);
  }
  return folder;
}

function tryParse(text: string): ReturnType<typeof parseAddress> | StatusError {
  try {
    return parseAddress(text);
  } catch (error) {
    const { code, message } = error as PlantbusError;
    return new StatusError(code, 'BadNodeIdInvalid', message);
  }
}

function stepText({ qualifier, name }: PathStep): string {
  return qualifier === undefined ? name : `${qualifier}:${name}`;
}

function unknownNamespace({ namespace }: NodeAddress): StatusError {
  const message = `The server has no namespace ${quote(String(namespace))} (BadNodeIdUnknown). Check the URI against i=2255.`;
  return new StatusError('OPCUA_NAMESPACE_UNKNOWN', 'BadNodeIdUnknown', message);
}

function notFound(path: string, step: PathStep): StatusError {
  const message = `The path ${quote(path)} has no ${quote(stepText(step))} on the server (BadNoMatch). Check it with opcua-browse.`;
  return new StatusError('OPCUA_PATH_NOT_FOUND', 'BadNoMatch', message);
}

function ambiguous(path: string, matches: Reference[]): StatusError {
  const candidates = matches.slice(0, 5).map(({ key }) => key);
  const message = `The path ${quote(path)} fits several nodes. Add the namespace, as in /2:Oven, or use one of ${candidates.join(', ')}.`;
  return new StatusError('OPCUA_PATH_AMBIGUOUS', 'BadTooManyMatches', message);
}
