import { NodeClass } from 'node-opcua';
import { type PlantbusError, toPlantbusError } from '../../../core/errors';
import type { MonitorItem, MonitorSettings } from '../../monitor/events';
import { compilePatterns } from '../../patterns';
import { monotonicMs } from '../../protocol';
import { hasStatus } from '../../status';
import type { Reference } from '../address-space/browse';
import { MAX_NODES, OBJECTS_FOLDER, SERVER_OBJECT, startAt, type Visited, walk } from '../address-space/walk';
import type { Job } from '../job';

const MAX_DEPTH = 64;
/** A server may listen before it has loaded all its tags, so it is browsed again and again for this long after its start. */
const LOADING_MS = 120_000;
const REST_WHILE_LOADING_MS = 5000;
/** Tags also go for a while in a download to the PLC, so fewer than before are looked for this often. */
const SECOND_LOOKS = 12;
const NOT_THERE = ['BadNodeIdUnknown', 'BadNodeIdInvalid', 'BadNoMatch'];
/** The share of the server's time that looking again may take. */
const BROWSING_SHARE = 0.1;

export type DiscoverySettings = Pick<MonitorSettings, 'items' | 'roots' | 'include' | 'exclude'>;

/** The variables under a monitor's roots that match its patterns. */
export class Discovery {
  /** By the URI form, which stays right when the server renumbers its namespaces. */
  items: MonitorItem[] = [];
  problem: PlantbusError | undefined;
  mayBeIncomplete = false;
  private restsUntil = 0;
  private mostSeen = 0;
  private secondLooks = 0;

  constructor(private readonly settings: DiscoverySettings) {}

  get isUsed(): boolean {
    const { roots, include, exclude, items } = this.settings;
    return roots.length > 0 || include.length > 0 || (exclude.length > 0 && items.length === 0);
  }

  get isDue(): boolean {
    return this.mayBeIncomplete && monotonicMs() >= this.restsUntil;
  }

  async run(job: Job, onProgress: (found: number) => void): Promise<void> {
    const { roots } = this.settings;
    const startedAt = monotonicMs();
    const problems: PlantbusError[] = [];
    const note = (error: unknown): undefined => {
      if (!job.session.isOpen) throw error;
      problems.push(toPlantbusError(error));
      return undefined;
    };
    const starts: Visited[] = [];
    for (const root of roots.length > 0 ? roots : [OBJECTS_FOLDER]) {
      const start = await startAt(job, root).catch(note);
      if (start) starts.push(start);
    }
    const options = { maxDepth: MAX_DEPTH, maxNodes: MAX_NODES, accepts: mayHoldTags, onProgress };
    const below = await walk(job, starts, options).catch(note);
    const found = below ? this.select(job, [...starts, ...below]) : [];
    // A root that could not be browsed is no proof that its tags have gone.
    const isWhole = below && problems.every((problem) => hasStatus(problem, ...NOT_THERE));
    this.items = isWhole ? found : merged(this.items, found);
    this.problem = problems[0];

    this.secondLooks = this.items.length < this.mostSeen ? this.secondLooks + 1 : 0;
    if (this.secondLooks === 0 || this.secondLooks > SECOND_LOOKS) this.mostSeen = this.items.length;
    const isHopeless = this.problem?.tooLarge === true;
    const lacksTags = !!this.problem || this.items.length === 0 || this.items.length < this.mostSeen;
    const restMs = (monotonicMs() - startedAt) / BROWSING_SHARE;
    this.restsUntil = startedAt + (lacksTags ? restMs : Math.max(restMs, REST_WHILE_LOADING_MS));
    this.mayBeIncomplete = !isHopeless && (lacksTags || startedAt - job.session.serverUpSince < LOADING_MS);
  }

  private select(job: Job, nodes: Visited[]): MonitorItem[] {
    const { include, exclude } = this.settings;
    const isIncluded = compilePatterns(include.length > 0 ? include : ['*']);
    const isExcluded = compilePatterns(exclude);
    const names = new Set<string>();
    return nodes.flatMap(({ nodeClass, nodeId, key, path }) => {
      if (nodeClass !== NodeClass.Variable) return [];
      const address = job.session.namespaces.uriForm(nodeId);
      const spellings = [key, path, address, `/${path}`];
      if (!spellings.some(isIncluded) || spellings.some(isExcluded)) return [];
      // Siblings may share a name, and a snapshot or a subject must still tell them apart.
      const name = names.has(path) ? `${path} (${key})` : path;
      names.add(name);
      return [{ nodeId: address, name }];
    });
  }
}

function merged(known: MonitorItem[], found: MonitorItem[]): MonitorItem[] {
  const addresses = new Set(known.map(({ nodeId }) => nodeId));
  return known.concat(found.filter(({ nodeId }) => !addresses.has(nodeId)));
}

/** The variables of a method are its arguments, and those of the Server object its diagnostics. */
function mayHoldTags({ nodeClass, key }: Reference): boolean {
  return [NodeClass.Object, NodeClass.Variable, NodeClass.View].includes(nodeClass) && key !== SERVER_OBJECT;
}
