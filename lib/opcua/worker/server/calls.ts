/** Methods that the flow answers. */
import * as ua from 'node-opcua';
import { PlantbusError, quote } from '../../../core/errors';
import { isRecord } from '../../../core/records';
import type { CallAnswer } from '../../server/protocol';
import { nodeIdText } from '../address-space/node-ids';
import { toStatusCode } from '../codec/scalars';
import { Misfit, within } from '../codec/types';
import { isBadStatus } from '../status-codes';
import { userOf } from './access';
import { ask, refusesMore, warn } from './flow-link';
import { childrenOf, joinPath, misfitText, parentOf, type Space } from './space';

export function bindToFlow(space: Space, method: ua.UAMethod, timeoutMs: number): void {
  method.bindMethod(async (variants: ua.Variant[], context: ua.ISessionContext) => {
    if (refusesMore(1)) return { statusCode: ua.StatusCodes.BadServerTooBusy };
    // The objects of a nodeset may share one method node.
    const owners = method.findReferencesExAsObject('HasComponent', ua.BrowseDirection.Inverse);
    const object = owners.find((owner) => owner === context.object) ?? owners[0] ?? space.objects;
    const topic = joinPath(space.pathOf(object), method.browseName.name ?? '');
    const names = method.getInputArguments().map(({ name }) => name ?? '');
    const call = {
      topic,
      user: userOf(context.session),
      objectId: nodeIdText(object.nodeId),
      methodId: nodeIdText(method.nodeId),
      inputs: Object.fromEntries(variants.map((variant, index) => [names[index] ?? index, space.toPlain(variant)])),
    };
    const outputs = method.getOutputArguments();
    const answer = await ask({ kind: 'call', call }, timeoutMs);
    if (answer) return resultOf(space, outputs, answer, topic);
    const message = `The flow did not answer a call of ${quote(topic)} within ${timeoutMs} ms. Wire output 2 to a flow-ack node with Respond on.`;
    warn(new PlantbusError('OPCUA_SERVER_CALL_UNANSWERED', message));
    return { statusCode: ua.StatusCodes.BadTimeout };
  });
}

/** A nodeset declares its methods and has no code for them. */
export function bindNodesetMethods(space: Space, timeoutMs: number): void {
  const nodes = new Set(childrenOf(space.objects).filter(({ nodeId }) => nodeId.namespace !== 0));
  for (const node of nodes) {
    for (const child of childrenOf(node)) nodes.add(child);
    const isOpen = node.nodeClass === ua.NodeClass.Method && !(node as ua.UAMethod).isBound();
    if (isOpen) bindToFlow(space, node as ua.UAMethod, timeoutMs);
  }
}

/** A call may name the method of the object's type (Part 4, 5.12.2). node-opcua would run that one, which has no code. */
export function redirectTypeMethods(engine: ua.ServerEngine, { addressSpace }: Space): void {
  const call = engine.call.bind(engine);
  const find = (nodeId: ua.NodeId): ua.BaseNode | null | undefined =>
    addressSpace.getNamespaceArray()[nodeId.namespace]?.findNode2(nodeId);
  engine.call = (context, requests) => {
    for (const request of requests) {
      const [object, method] = [find(request.objectId), find(request.methodId)];
      if (object?.nodeClass !== ua.NodeClass.Object || method?.nodeClass !== ua.NodeClass.Method) continue;
      const own = (method as ua.UAMethod).isBound() ? undefined : ownMethod(object as ua.UAObject, method);
      if (own) request.methodId = own.nodeId;
    }
    return call(context, requests);
  };
}

function ownMethod(object: ua.UAObject, declared: ua.BaseNode): ua.UAMethod | null {
  const type = parentOf(declared);
  const isOfItsType =
    type?.nodeClass === ua.NodeClass.ObjectType && object.typeDefinitionObj.isSubtypeOf(type as ua.UAObjectType);
  return isOfItsType ? object.getMethodByName(declared.browseName) : null;
}

function resultOf(space: Space, outputs: ua.Argument[], answer: CallAnswer, topic: string): ua.CallMethodResultOptions {
  try {
    const statusCode = within('statusCode', () => toStatusCode(answer.statusCode));
    if (isBadStatus(statusCode)) return { statusCode };
    const values = valuesFor(outputs, answer.payload);
    const outputArguments = outputs.map((output, index) =>
      within(output.name ?? '', () => space.toVariant(values[index], output)),
    );
    return { statusCode, outputArguments };
  } catch (error) {
    if (!(error instanceof Misfit)) throw error;
    const message = `The flow's answer to ${quote(topic)} ${misfitText(error)}. Put the outputs by name in msg.payload, and turn Respond on in flow-ack.`;
    warn(new PlantbusError('OPCUA_SERVER_ANSWER_INVALID', message));
    return { statusCode: ua.StatusCodes.BadInternalError };
  }
}

/** By name, by position, or the bare value of an only output. */
function valuesFor(outputs: ua.Argument[], payload: unknown): unknown[] {
  const names = outputs.map(({ name }) => name ?? '');
  if (isRecord(payload) && names.some((name) => Object.hasOwn(payload, name)))
    return names.map((name) => payload[name]);
  const isOneValue = outputs.length === 1 && (outputs[0]?.valueRank !== -1 || !Array.isArray(payload));
  if (isOneValue) return [payload];
  if (!Array.isArray(payload) || outputs.length === 0) return [];
  if (payload.length > outputs.length) throw new Misfit(`has ${payload.length} values for ${outputs.length} outputs`);
  return payload as unknown[];
}
