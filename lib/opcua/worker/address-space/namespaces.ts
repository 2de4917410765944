import { makeNodeId, type NodeId, VariableIds } from 'node-opcua';
import { PlantbusError } from '../../../core/errors';
import { formatAddress } from '../../address';
import type { Job } from '../job';
import { identifierOf, nodeIdText } from './node-ids';
import { readValues } from './read';

const STANDARD_URI = 'http://opcfoundation.org/UA/';

/** The URI that each index had when an address first used it. It outlives the sessions. */
export type FirstSeenNamespaces = Map<number, string>;

/** The server's namespace table. */
export class Namespaces {
  uris: string[] = [STANDARD_URI];
  private reading: Promise<void> | undefined;
  private readonly warned = new Set<number>();

  constructor(
    private readonly job: Job,
    private readonly firstSeen: FirstSeenNamespaces,
    private readonly warn: (warning: PlantbusError) => void,
  ) {}

  /** A server that is still loading its models adds namespaces while we are connected. */
  read(): Promise<void> {
    return (this.reading ??= readValues(this.job, [makeNodeId(VariableIds.Server_NamespaceArray)])
      .then(([table]) => {
        if (!Array.isArray(table)) return;
        const uris = table.map((uri: string | null) => uri ?? '');
        const hasMoved = this.uris.some((uri, index) => index > 0 && uri !== '' && uri !== uris[index]);
        this.uris = uris;
        // All that the session has resolved may now name other nodes.
        const { channel } = this.job.session;
        if (hasMoved) channel.end(channel.lost('the server has renumbered its namespaces'));
      })
      .finally(() => (this.reading = undefined)));
  }

  indexOf(uri: string): number | undefined {
    const index = uri === STANDARD_URI ? 0 : this.uris.indexOf(uri);
    return index < 0 ? undefined : index;
  }

  /** The index that the qualifier of a path step stands for: `2`, `ns2`, `ua`, `own`, or a model's name such as `di`. */
  indexOfQualifier(qualifier: string): number | undefined {
    const alias = qualifier.toLowerCase();
    const digits = /^(?:ns)?(\d+)$/.exec(alias)?.[1];
    if (digits) return Number(digits);
    const index = this.uris.findIndex((_, each) => this.derivedAlias(each) === alias);
    return index < 0 ? undefined : index;
  }

  aliasOf(index: number): string {
    const alias = this.derivedAlias(index);
    return alias && this.indexOfQualifier(alias) === index ? alias : `ns${index}`;
  }

  /** The address that stays right when the indexes move. */
  uriForm(nodeId: NodeId): string {
    const uri = nodeId.namespace === 0 ? undefined : this.uris[nodeId.namespace];
    return uri ? formatAddress({ kind: 'node', namespace: uri, identifier: identifierOf(nodeId) }) : nodeIdText(nodeId);
  }

  /** Warns if an address by index now means another namespace than it did. */
  noteUseOf(index: number): void {
    const uri = this.uris[index];
    const first = this.firstSeen.get(index);
    if (first === uri || this.warned.has(index)) return;
    if (first === undefined) return void (uri && this.firstSeen.set(index, uri));
    this.warned.add(index);
    this.warn(
      new PlantbusError(
        'OPCUA_NAMESPACE_MOVED',
        `Namespace ${index} was ${first} and is now ${uri ?? 'unused'}, so ns=${index} addresses may name other tags. ` +
          `Write them as nsu=${first};… instead.`,
      ),
    );
  }

  private derivedAlias(index: number): string | undefined {
    if (index < 2) return index === 0 ? 'ua' : 'own';
    const uri = this.uris[index] ?? '';
    if (!uri.startsWith(STANDARD_URI)) return undefined;
    return uri.slice(STANDARD_URI.length).toLowerCase().split(/\W+/).filter(Boolean).join('_');
  }
}
