/** What a server says of a method's arguments. */
import { LRUCache } from 'lru-cache';
import { Argument, AttributeIds, NodeClass, type NodeId, ReferenceTypeIds } from 'node-opcua';
import { quote } from '../../../core/errors';
import { monotonicMs } from '../../protocol';
import { mayPass, StatusError, statusError } from '../../status';
import { browse, type Reference, referencesOf } from '../address-space/browse';
import { nodeIdText } from '../address-space/node-ids';
import { rawValue, readAttributes } from '../address-space/read';
import type { ValueType } from '../codec/types';
import type { Job } from '../job';
import { statusName } from '../status-codes';

const MAX_CACHED_METHODS = 10_000;

export interface Parameter {
  name: string;
  description: string;
  dataTypeId: NodeId;
  type: ValueType;
  valueRank: number;
  isOptional?: boolean;
}

export interface Signature {
  /** False for a method that is not in the address space. Some servers have such methods, and run them. */
  isListed: boolean;
  /** Undefined if the server does not say, which by Part 3, 5.7 means none. Not every server means that. */
  inputs: Parameter[] | undefined;
  outputs: Parameter[] | undefined;
  readAt: number;
}

export interface MethodAddress {
  /** Empty for the object that the method is a component of. */
  objectId: string;
  methodId: string;
}

export interface Method {
  objectId: NodeId;
  methodId: NodeId;
}

const signatures = (): LRUCache<string, Signature> => new LRUCache({ max: MAX_CACHED_METHODS });
const owners = (): LRUCache<string, NodeId> => new LRUCache({ max: MAX_CACHED_METHODS });

export async function locateMethod(job: Job, address: MethodAddress): Promise<Method> {
  const { resolver } = job.session;
  const methodId = await resolver.resolve(job, address.methodId);
  const objectId = await (address.objectId ? resolver.resolve(job, address.objectId) : ownerOf(job, methodId));
  return { objectId, methodId };
}

export async function signatureOf(job: Job, methodId: NodeId): Promise<Signature> {
  const cache = job.session.cache(signatures);
  const signature = cache.get(nodeIdText(methodId)) ?? (await readSignature(job, methodId));
  if (signature.isListed) cache.set(nodeIdText(methodId), signature);
  return signature;
}

/** A download to the PLC can change a method under a living session. */
export function forgetMethod(job: Job, address: MethodAddress, methodId: NodeId): void {
  const { session } = job;
  session.cache(signatures).delete(nodeIdText(methodId));
  session.cache(owners).delete(nodeIdText(methodId));
  session.resolver.forget(address.objectId);
  session.resolver.forget(address.methodId);
}

export function noSuchMethod(methodId: NodeId): StatusError {
  const message = `The server has no method ${quote(nodeIdText(methodId))}. Check the address with opcua-browse.`;
  return new StatusError('OPCUA_CALL_FAILED', 'BadMethodInvalid', message);
}

/** Results are given by name, so a name that is empty or taken is replaced by the position. */
export function uniqueNames(names: (string | null | undefined)[]): string[] {
  const taken = new Set<string>();
  return names.map((given, index) => {
    let name = given && !taken.has(given) ? given : `Argument${index + 1}`;
    while (taken.has(name)) name += '_';
    taken.add(name);
    return name;
  });
}

async function ownerOf(job: Job, methodId: NodeId): Promise<NodeId> {
  const cache = job.session.cache(owners);
  const key = nodeIdText(methodId);
  const known = cache.get(key);
  if (known) return known;
  const parents = await referencesOf(job, methodId, { referenceType: ReferenceTypeIds.HasComponent, inverse: true });
  const [owner] = parents;
  // Objects of one type may share a method node, and a guess could start the wrong machine.
  if (!owner || parents.length > 1) {
    if (!(await signatureOf(job, methodId)).isListed) throw noSuchMethod(methodId);
    const message = `The server names ${parents.length} objects for the method ${quote(key)}. Set the object's address too.`;
    throw new StatusError('OPCUA_ADDRESS_MISSING', 'BadNodeIdInvalid', message);
  }
  cache.set(key, owner.nodeId);
  return owner.nodeId;
}

async function readSignature(job: Job, methodId: NodeId): Promise<Signature> {
  const [{ statusCode = 'Good', references = [] } = {}] = await browse(job, [methodId]);
  if (mayPass(statusCode)) throw unreadable(statusCode);
  const named = (name: string): Reference | undefined => references.find(({ browseName }) => browseName.name === name);
  const inputs = await readParameters(job, named('InputArguments'));
  // An argument's description is a variable of its name (Part 3, 5.7.1). Most methods have none, and need no more asking.
  if (inputs?.some(({ name }) => named(name)?.nodeClass === NodeClass.Variable))
    await markOptional(job, methodId, inputs);
  return {
    isListed: !statusCode.startsWith('BadNodeId'),
    inputs,
    outputs: await readParameters(job, named('OutputArguments')),
    readAt: monotonicMs(),
  };
}

async function markOptional(job: Job, methodId: NodeId, inputs: Parameter[]): Promise<void> {
  const filter = { referenceType: ReferenceTypeIds.HasOptionalInputArgumentDescription };
  const [{ statusCode = 'Good', references = [] } = {}] = await browse(job, [methodId], filter);
  if (mayPass(statusCode)) throw unreadable(statusCode);
  for (const input of inputs) input.isOptional = references.some(({ browseName }) => browseName.name === input.name);
}

async function readParameters(job: Job, property: Reference | undefined): Promise<Parameter[] | undefined> {
  if (!property) return undefined;
  const [dataValue] = await readAttributes(job, [{ nodeId: property.nodeId, attributeId: AttributeIds.Value }]);
  const statusCode = dataValue ? statusName(dataValue.statusCode) : 'Good';
  if (mayPass(statusCode)) throw unreadable(statusCode);
  // Some servers give a single argument as a scalar.
  const described = [rawValue(dataValue)].flat();
  if (!described.every((each) => each instanceof Argument)) return undefined;
  const names = uniqueNames(described.map(({ name }) => name));
  const parameters: Parameter[] = [];
  for (const [index, { description, dataType, valueRank }] of described.entries()) {
    const type = await job.session.codec.typeOf(job, dataType);
    const name = names[index] as string;
    parameters.push({ name, description: description.text ?? '', dataTypeId: dataType, type, valueRank });
  }
  return parameters;
}

function unreadable(statusCode: string): StatusError {
  return statusError('OPCUA_CALL_FAILED', "The method's arguments cannot be looked up", statusCode);
}
