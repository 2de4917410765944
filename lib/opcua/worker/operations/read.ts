import type { NodeId, NumericRange } from 'node-opcua';
import { type Attribute, attributeNumber, ATTRIBUTES } from '../../attributes';
import type { Reading, TagIdentity } from '../../sample';
import { isBad, StatusError } from '../../status';
import { parseIndexRange } from '../address-space/index-range';
import { identityOf } from '../address-space/node-ids';
import { readAttributes } from '../address-space/read';
import { dropAlias, registered } from '../address-space/registered-nodes';
import { MAX_NODES } from '../address-space/walk';
import type { Job } from '../job';
import { explore } from './explore';

const SUBTREE = { followOrganizes: true, excludeEmpty: false, maxDepth: 10, maxNodes: MAX_NODES };
const NO_READING = { value: null, dataType: 'Null', sourceTimestamp: null, serverTimestamp: null };

export interface ReadItem {
  nodeId: string;
  name?: string;
  attributeId: Attribute | 'All';
  indexRange?: string;
}

export interface ReadRequest {
  items: ReadItem[];
  maxAgeMs?: number;
  registerNodes?: boolean;
  /** What the leaves are when an address is an object. Without it, an object has no value. */
  subtrees?: 'Value' | 'DataValue';
}

/** `message` is there, and the namespace and the identifier are not, if the address could not be resolved. */
export type ReadResult = Reading & Partial<TagIdentity> & { name: string; nodeId: string; message?: string };

interface Target {
  item: ReadItem;
  nodeId: NodeId;
  indexRange: NumericRange | undefined;
}

export async function read(job: Job, request: ReadRequest): Promise<ReadResult[]> {
  const { items } = request;
  const nodeIds = await job.session.resolver.resolveEach(
    job,
    items.map(({ nodeId }) => nodeId),
  );
  const targets = items.map((item, index): Target | StatusError => {
    const nodeId = nodeIds[index] as NodeId | StatusError;
    const indexRange = parseIndexRange(item.indexRange);
    if (nodeId instanceof StatusError) return nodeId;
    return indexRange instanceof StatusError ? indexRange : { item, nodeId, indexRange };
  });
  const readable = targets.filter((target): target is Target => !(target instanceof StatusError));
  const readings = (await readTargets(job, readable, request)).reverse();

  const results: ReadResult[] = [];
  for (const [index, { nodeId: address, name = address, attributeId }] of items.entries()) {
    const target = targets[index] as Target | StatusError;
    if (target instanceof StatusError) {
      results.push({ name, nodeId: address, ...NO_READING, statusCode: target.statusCode, message: target.message });
      continue;
    }
    let reading = readings.pop() as Reading;
    if (reading.statusCode.startsWith('BadNodeId')) {
      job.session.resolver.forget(address);
      dropAlias(job, target.nodeId);
    }
    if (reading.statusCode === 'BadAttributeIdInvalid' && attributeId === 'Value' && request.subtrees) {
      const { tree } = await explore(job, { ...SUBTREE, nodeId: address, outputType: request.subtrees });
      reading = { ...NO_READING, value: tree, statusCode: 'Good' };
    }
    results.push({ ...identityOf(name, target.nodeId), ...reading });
  }
  return results;
}

async function readTargets(job: Job, targets: Target[], { maxAgeMs, registerNodes }: ReadRequest): Promise<Reading[]> {
  const own = targets.map(({ nodeId }) => nodeId);
  const nodeIds = registerNodes ? await registered(job, own) : own;
  const nodesToRead = targets.flatMap(({ item: { attributeId }, indexRange }, index) =>
    (attributeId === 'All' ? ATTRIBUTES : [attributeId]).map((attribute) => ({
      nodeId: nodeIds[index],
      attributeId: attributeNumber(attribute),
      indexRange: attributeId === 'All' ? undefined : indexRange,
    })),
  );
  const dataValues = await readAttributes(job, nodesToRead, maxAgeMs);
  const readings = await job.session.codec.readings(job, dataValues, (index) => nodesToRead[index]?.nodeId);
  let next = 0;
  return targets.map(({ item }) =>
    item.attributeId === 'All'
      ? combine(readings.slice(next, (next += ATTRIBUTES.length)))
      : (readings[next++] as Reading),
  );
}

/** The attributes that the node has, by name. Every node has the first, so its status is that of the whole. */
function combine(readings: Reading[]): Reading {
  const { statusCode } = readings[0] as Reading;
  const present = readings.flatMap((each, index) => (isBad(each.statusCode) ? [] : [[ATTRIBUTES[index], each.value]]));
  return { ...NO_READING, value: isBad(statusCode) ? null : Object.fromEntries(present), statusCode };
}
