import { AttributeIds, DataTypeIds, makeNodeId, NodeId, ReferenceTypeIds } from 'node-opcua';
import { monotonicMs } from '../../protocol';
import { BUILT_IN_TYPES } from '../../sample';
import { browse, referencesOf } from '../address-space/browse';
import { nodeIdText } from '../address-space/node-ids';
import { readValues } from '../address-space/read';
import type { Job } from '../job';
import { Turns } from '../../turns';
import { standardStructureByEncoding, standardTypeById, standardTypeByName } from './standard-types';
import { TypeLoader } from './type-loader';
import { type KnownStructures, NotLoaded, type StructureType, type ValueType } from './types';

/** The server is asked again about a type that it did not have, or whose values did not fit, at most this often. */
const RECHECK_MS = 60_000;

/** The data types of one session, loaded as they are met. */
export class Catalog implements KnownStructures {
  private readonly loading = new Turns();
  private loader: TypeLoader;
  /** Only complete types, by the NodeId of the data type, by that of the encoding, and by name. */
  private readonly ready = new Map<string, ValueType>();
  private readonly askedAt = new Map<string, number>();
  private doubtedAt = -Infinity;

  constructor(private readonly job: Job) {
    this.loader = new TypeLoader(job);
  }

  byEncoding(encodingId: NodeId): StructureType | undefined {
    const type = standardStructureByEncoding(encodingId) ?? this.lookUp(nodeIdText(encodingId), encodingId);
    return type?.kind === 'structure' ? type : undefined;
  }

  byName(name: string): ValueType | undefined {
    const builtIn = BUILT_IN_TYPES.find((each) => each.toLowerCase() === name.toLowerCase());
    return this.ready.get(nameKey(name)) ?? standardTypeByName(builtIn ?? name) ?? this.lookUp(nameKey(name), name);
  }

  doubt(encodingId: NodeId): void {
    if (this.forget()) throw new NotLoaded(encodingId);
  }

  /** Starts anew, unless it has just done so. */
  forget(): boolean {
    if (monotonicMs() - this.doubtedAt < RECHECK_MS) return false;
    this.doubtedAt = monotonicMs();
    this.loader = new TypeLoader(this.job);
    this.ready.clear();
    this.askedAt.clear();
    return true;
  }

  async byDataType(id: NodeId): Promise<ValueType> {
    return standardTypeById(id) ?? this.ready.get(nodeIdText(id)) ?? this.loading.take(() => this.loadType(id));
  }

  /** `variable` is the node whose value needs the type: not every server leads from an encoding to its data type. */
  load({ wanted }: NotLoaded, variable?: NodeId): Promise<void> {
    const key = typeof wanted === 'string' ? nameKey(wanted) : nodeIdText(wanted);
    return this.loading.take(async () => {
      if (this.ready.has(key) || this.wasJustAsked(key)) return;
      const loading = typeof wanted === 'string' ? this.loadNamed(wanted) : this.loadEncoded(wanted, variable);
      await loading.catch(this.job.session.unlessLost(undefined));
      this.askedAt.set(key, monotonicMs());
    });
  }

  private lookUp(key: string, wanted: NodeId | string): ValueType | undefined {
    const type = this.ready.get(key);
    if (type || this.wasJustAsked(key)) return type;
    throw new NotLoaded(wanted);
  }

  private wasJustAsked(key: string): boolean {
    for (const [asked, at] of this.askedAt) {
      if (monotonicMs() - at < RECHECK_MS) break;
      this.askedAt.delete(asked);
    }
    return this.askedAt.has(key);
  }

  private async loadType(id: NodeId): Promise<ValueType> {
    const { loader } = this;
    const type = await loader.load(id).catch((error: unknown) => {
      this.loader = new TypeLoader(this.job);
      throw error;
    });
    for (const [key, loaded] of loader.types) {
      this.ready.set(key, loaded);
      if (loaded.kind !== 'structure') continue;
      if (loaded.encodingId) this.ready.set(nodeIdText(loaded.encodingId), loaded);
      this.ready.set(nameKey(loaded.name), loaded);
    }
    return type;
  }

  private async loadEncoded(encodingId: NodeId, variable: NodeId | undefined): Promise<void> {
    const [declared] = variable ? await readValues(this.job, [variable], AttributeIds.DataType) : [];
    if (declared instanceof NodeId) await this.loadType(declared);
    if (this.ready.has(nodeIdText(encodingId))) return;
    const filter = { referenceType: ReferenceTypeIds.HasEncoding, inverse: true };
    const [dataType] = await referencesOf(this.job, encodingId, filter);
    if (dataType) await this.loadType(dataType.nodeId);
  }

  private async loadNamed(name: string): Promise<void> {
    const seen = new Set<string>();
    for (let level = [makeNodeId(DataTypeIds.BaseDataType)]; level.length > 0;) {
      const results = await browse(this.job, level, { referenceType: ReferenceTypeIds.HasSubtype });
      const subtypes = results
        .flatMap(({ references }) => references)
        .filter(({ key }) => !seen.has(key) && seen.add(key));
      const match = subtypes.find(({ browseName }) => browseName.name === name);
      if (match) return void this.ready.set(nameKey(name), await this.loadType(match.nodeId));
      level = subtypes.map(({ nodeId }) => nodeId);
    }
  }
}

/** No NodeId starts like this. */
function nameKey(name: string): string {
  return `#${name}`;
}
