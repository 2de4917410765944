/** The actions of `opcua-browse` that need a session. */
import { isItem, leavesOf, mapLeaves } from './address-trees';
import type { OpcuaClient, RequestOptions } from './client';
import { addressesIn, addressFor, type AddressSettings, addressText, missingAddress } from './message-address';
import { StatusError } from './status';
import { writeTagList } from './tag-list/write';

type Message = Record<string, unknown>;

interface Outcome {
  found: number;
  /** The properties for the message. */
  changes: Message;
}

export interface BrowseSettings extends AddressSettings {
  recursive: boolean;
  format: 'json' | 'csv';
  maxDepth: number;
  maxNodes: number;
}

export async function browseMessage(
  client: OpcuaClient,
  msg: Message,
  settings: BrowseSettings,
  options: RequestOptions,
): Promise<Outcome> {
  const nodeId = addressFor(msg, settings, { readsOnly: true, fallback: 'RootFolder' });
  const { recursive, maxDepth, maxNodes } = settings;
  const isCsv = settings.format === 'csv';
  const nodes = await client.request(
    'browse',
    { nodeId, maxDepth: recursive ? maxDepth : 1, maxNodes, byUri: isCsv },
    options,
  );
  if (!isCsv) return { found: nodes.length, changes: { payload: nodes } };
  const tags = nodes
    .filter(({ nodeClass }) => nodeClass === 'Variable')
    .map((node) => ({ nodeId: node.nodeId, name: node.path }));
  return { found: tags.length, changes: { payload: writeTagList(tags) } };
}

/** Gives NodeIds in the shape in which the paths came. */
export async function translateMessage(
  client: OpcuaClient,
  msg: Message,
  { nodeId, allowOverride }: AddressSettings,
  options: RequestOptions,
): Promise<Outcome> {
  const tree = (nodeId === '' || allowOverride ? addressesIn(msg, nodeId !== '') : undefined) ?? nodeId;
  if (tree === '') throw missingAddress();
  const paths = leavesOf(tree).map(({ entry }) => addressText(entry));
  const results = await client.request('translate', paths, options);
  const failure = results.find((result) => result.nodeId === null);
  if (failure && (typeof tree !== 'object' || isItem(tree))) {
    throw new StatusError('OPCUA_BROWSE_FAILED', failure.statusCode, failure.message ?? '');
  }
  let next = 0;
  const payload = mapLeaves(tree, () => results[next++]?.nodeId);
  const found = results.filter((result) => result.nodeId !== null).length;
  return { found, changes: { payload, statusCode: failure?.statusCode ?? 'Good', results } };
}
