import { NodeClass } from 'node-opcua';
import { type PlantbusError, toPlantbusError } from '../../../core/errors';
import type { MonitorItem, MonitorSettings } from '../../monitor/events';
import { compilePatterns } from '../../patterns';
import { monotonicMs } from '../../protocol';
import type { Reference } from '../address-space/browse';
import { MAX_NODES, OBJECTS_FOLDER, SERVER_OBJECT, startAt, type Visited, walk } from '../address-space/walk';
import type { Job } from '../job';

const MAX_DEPTH = 64;
/** A server that has just started may still be loading its tags, so fewer than before are looked for this often. */
const SECOND_LOOKS = 12;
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
    if (below) this.items = this.select(job, [...starts, ...below]);
    this.problem = problems[0];

    this.secondLooks = this.items.length < this.mostSeen ? this.secondLooks + 1 : 0;
    if (this.secondLooks === 0 || this.secondLooks > SECOND_LOOKS) this.mostSeen = this.items.length;
    const isHopeless = this.problem?.tooLarge === true;
    this.restsUntil = startedAt + (monotonicMs() - startedAt) / BROWSING_SHARE;
    this.mayBeIncomplete =
      !isHopeless && (!!this.problem || this.items.length === 0 || this.items.length < this.mostSeen);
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

/** The variables of a method are its arguments, and those of the Server object its diagnostics. */
function mayHoldTags({ nodeClass, key }: Reference): boolean {
  return [NodeClass.Object, NodeClass.Variable, NodeClass.View].includes(nodeClass) && key !== SERVER_OBJECT;
}
