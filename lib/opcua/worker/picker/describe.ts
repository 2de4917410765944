/** The columns of the picker. A server that refuses one of them still shows the others. */
import { AccessLevelFlag, AttributeIds, DataTypeIds, NodeClass, NodeId, type QualifiedName } from 'node-opcua';
import { arraySuffix, type ListedNode, type ShownValue } from '../../listing';
import { browse } from '../address-space/browse';
import { nodeIdText } from '../address-space/node-ids';
import { readValues } from '../address-space/read';
import type { Visited } from '../address-space/walk';
import type { Job } from '../job';
import { read } from '../operations/read';

const MAX_VALUE_LENGTH = 120;
/** With fewer, most structures would each need one of the server's few continuation points. */
const CHILDREN_TO_ASK_FOR = 100;

export async function describeNodes(job: Job, nodes: Visited[]): Promise<ListedNode[]> {
  const { namespaces } = job.session;
  const variables = nodes.filter(({ nodeClass }) => nodeClass === NodeClass.Variable);
  const details = await describeVariables(job, variables);
  return nodes.map((node) => ({
    nodeId: namespaces.uriForm(node.nodeId),
    parentId: node.parent ? namespaces.uriForm(node.parent.nodeId) : '',
    path: node.path,
    displayName: node.displayName || (node.browseName.name ?? node.key),
    nodeClass: NodeClass[node.nodeClass] ?? 'Unspecified',
    mayHaveChildren: node.nodeClass !== NodeClass.Method,
    ...details[variables.indexOf(node)],
  }));
}

export async function showValues(job: Job, addresses: string[]): Promise<ShownValue[]> {
  const readings = await read(job, { items: addresses.map((nodeId) => ({ nodeId, attributeId: 'Value' })) });
  return readings.map(({ value, statusCode }) => {
    const json = JSON.stringify(value) ?? '';
    return { text: json.length > MAX_VALUE_LENGTH ? `${json.slice(0, MAX_VALUE_LENGTH)}…` : json, statusCode };
  });
}

async function describeVariables(job: Job, variables: Visited[]): Promise<Partial<ListedNode>[]> {
  const nodeIds = variables.map(({ nodeId }) => nodeId);
  const orNone = job.session.unlessLost([]);
  const attribute = (id: AttributeIds): Promise<unknown[]> => readValues(job, nodeIds, id).catch(orNone);
  const addresses = nodeIds.map((nodeId) => job.session.namespaces.uriForm(nodeId));
  const [typeNames, ranks, access, values, children] = await Promise.all([
    attribute(AttributeIds.DataType).then((types) => namesOfTypes(job, types)),
    attribute(AttributeIds.ValueRank),
    attribute(AttributeIds.UserAccessLevel),
    showValues(job, addresses).catch(orNone),
    browse(job, nodeIds, { maxReferences: CHILDREN_TO_ASK_FOR }).catch(orNone),
  ]);
  return variables.map((_, index) => {
    const rank = Number(ranks[index] ?? -1);
    return {
      dataType: (typeNames[index] ?? '') + arraySuffix(rank),
      isWritable: (Number(access[index] ?? 0) & AccessLevelFlag.CurrentWrite) !== 0,
      value: values[index],
      mayHaveChildren: children[index]?.references.length !== 0,
    };
  });
}

/** Small servers leave the standard types out of their address space, so only their own are asked for. */
async function namesOfTypes(job: Job, types: unknown[]): Promise<string[]> {
  const standardName = ({ namespace, value }: NodeId): string | undefined =>
    namespace === 0 && typeof value === 'number' ? DataTypeIds[value] : undefined;
  const known = types.filter((type) => type instanceof NodeId);
  const own = new Map(known.filter((type) => !standardName(type)).map((type) => [nodeIdText(type), type]));
  const read = await readValues(job, [...own.values()], AttributeIds.BrowseName).catch(job.session.unlessLost([]));
  const names = new Map([...own.keys()].map((key, index) => [key, (read[index] as QualifiedName | undefined)?.name]));
  return types.map((type) =>
    type instanceof NodeId ? (standardName(type) ?? names.get(nodeIdText(type)) ?? nodeIdText(type)) : '',
  );
}
