/** Finds the nodes that the picker lists. */
import { LRUCache } from 'lru-cache';
import { NodeClass, VariableTypeIds } from 'node-opcua';
import { type ListedNode, type ListRequest, type Page, PAGE_SIZE, type PickedNode } from '../../listing';
import { compilePatterns } from '../../patterns';
import type { Reference } from '../address-space/browse';
import { MAX_NODES, SERVER_OBJECT, startAt, type Visited, walk } from '../address-space/walk';
import type { Job } from '../job';
import { Discovery, type DiscoverySettings } from '../monitor/discovery';
import { describeNodes } from './describe';

const MAX_DEPTH = 64;
/** Long enough for the next page or the next letter of a filter, and short enough to see a download to the PLC. */
const KEEP_MS = 30_000;

const walks = (): LRUCache<string, Promise<Visited[]>> => new LRUCache({ max: 4, ttl: KEEP_MS, ttlAutopurge: true });

export async function listNodes(job: Job, request: ListRequest): Promise<Page<ListedNode>> {
  const { nodeId, filter, offset } = request;
  const nodes = filter === '' ? await below(job, nodeId, 1, offset === 0) : await matching(job, request);
  return { entries: await describeNodes(job, nodes.slice(offset, offset + PAGE_SIZE)), total: nodes.length };
}

/** Every variable below a node that matches the filter, without properties such as EURange. */
export async function listTags(job: Job, request: Pick<ListRequest, 'nodeId' | 'filter'>): Promise<PickedNode[]> {
  const variables = await matching(job, { ...request, nodeClasses: ['Variable'] });
  return variables
    .filter(({ typeDefinition: type }) => type?.namespace !== 0 || type.value !== VariableTypeIds.PropertyType)
    .map(({ nodeId, path }) => ({ nodeId: job.session.namespaces.uriForm(nodeId), path }));
}

/** The names of the first tags that a monitor with these settings would take. */
export async function previewMatches(job: Job, settings: DiscoverySettings): Promise<Page<string>> {
  const discovery = new Discovery(settings);
  await discovery.run(job, () => undefined);
  if (discovery.problem) throw discovery.problem;
  const { items } = discovery;
  return { entries: items.slice(0, PAGE_SIZE).map(({ name, nodeId }) => name ?? nodeId), total: items.length };
}

/** Each word of the filter must be somewhere in the path, the display name or the NodeId, in any case. */
async function matching(job: Job, { nodeId, filter, nodeClasses }: Omit<ListRequest, 'offset'>): Promise<Visited[]> {
  const words = filter.toLowerCase().match(/\S+/g) ?? [];
  const matchers = words.map((word) => compilePatterns([`*${word}*`]));
  const wanted: NodeClass[] = nodeClasses.map((name) => NodeClass[name]);
  return (await below(job, nodeId, MAX_DEPTH, false)).filter(({ nodeClass, parent, path, displayName, key }) => {
    if (!wanted.includes(nodeClass) || parent?.nodeClass === NodeClass.Method) return false;
    const spellings = [path, displayName, key].map((spelling) => spelling.toLowerCase());
    return matchers.every((matches) => spellings.some(matches));
  });
}

/** Requests share a walk, so one that is given up for a longer filter does not make the server start again. */
function below(job: Job, address: string, maxDepth: number, isFresh: boolean): Promise<Visited[]> {
  const { background } = job.session;
  const cache = job.session.cache(walks);
  const key = `${maxDepth} ${address}`;
  let nodes = isFresh ? undefined : cache.get(key);
  if (!nodes) {
    const options = { maxDepth, maxNodes: MAX_NODES, accepts: maxDepth > 1 ? isWorthSearching : undefined };
    nodes = startAt(background, address).then((start) => walk(background, [start], options));
    cache.set(key, nodes);
    nodes.catch(() => cache.delete(key));
  }
  return job.within(nodes);
}

/** The Server object holds thousands of diagnostics. */
function isWorthSearching({ key }: Reference): boolean {
  return key !== SERVER_OBJECT;
}
