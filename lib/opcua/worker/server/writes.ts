/** Checks clients' writes, and hands them to the flow. */
import * as ua from 'node-opcua';
import type { ClientWrite } from '../../server/protocol';
import { nodeIdText } from '../address-space/node-ids';
import { dataValueToReading } from '../codec/decode';
import { checkRank } from '../codec/encode';
import { Misfit } from '../codec/types';
import { userOf } from './access';
import { ask, refusesMore } from './flow-link';
import type { Space } from './space';
import { cellsOf, checkEnumeration } from './values';

/** The limits that clients' writes are held to. A flow may report a measurement beyond them. */
export const writeLimits = new WeakMap<ua.UAVariable, { low: number; high: number }>();

/** A client is answered once the flow has its writes, so a flow that is behind slows the client down. */
export function forwardWrites(engine: ua.ServerEngine, space: Space): void {
  const write = engine.write.bind(engine);
  engine.write = async (context, items) => {
    if (refusesMore(items.length)) return items.map(() => ua.StatusCodes.BadServerTooBusy);
    const results: ua.StatusCode[] = [];
    const writes: ClientWrite[] = [];
    for (const item of items) {
      const node = variableOf(space, item);
      const refusal = node?.isUserWritable(context) ? refusalOf(space, node, item) : undefined;
      if (node) item.value.serverTimestamp = null;
      // What node-opcua throws for one item would fail the request, though the items before it are written.
      const [status = ua.StatusCodes.BadTypeMismatch] = refusal
        ? [refusal]
        : await write(context, [item]).catch(() => []);
      results.push(status);
      if (!node || !status.isGoodish()) continue;
      const reading = dataValueToReading(node.readValue(), space.types);
      writes.push({
        ...reading,
        nodeId: nodeIdText(node.nodeId),
        topic: space.pathOf(node),
        user: userOf(context.session),
      });
    }
    if (writes.length > 0) await ask({ kind: 'writes', writes });
    return results;
  };
}

function variableOf({ addressSpace }: Space, { nodeId, attributeId }: ua.WriteValue): ua.UAVariable | undefined {
  if (attributeId !== Number(ua.AttributeIds.Value) || nodeId.namespace === 0) return undefined;
  const node = addressSpace.getNamespaceArray()[nodeId.namespace]?.findNode2(nodeId);
  return node?.nodeClass === ua.NodeClass.Variable ? (node as ua.UAVariable) : undefined;
}

/** node-opcua checks the built-in type alone, and would store an array in a scalar. */
function refusalOf(
  space: Space,
  node: ua.UAVariable,
  { value: { value: variant } }: ua.WriteValue,
): ua.StatusCode | undefined {
  try {
    // Part 4, 5.10.4: a ByteString stands for an array of Byte.
    const isBytes = variant.dataType === ua.DataType.ByteString && node.getBasicDataType() === ua.DataType.Byte;
    const isScalar = variant.arrayType === ua.VariantArrayType.Scalar && !isBytes;
    checkRank(isScalar ? [] : variant.dimensions?.length ? variant.dimensions : [1], node.valueRank);
    checkEnumeration(space, node, variant);
  } catch (error) {
    if (error instanceof Misfit) return ua.StatusCodes[error.statusCode];
    throw error;
  }
  const limits = writeLimits.get(node);
  if (!limits || variant.dataType < ua.DataType.SByte || variant.dataType > ua.DataType.Double) return undefined;
  const isWithin = cellsOf(space, variant).every((cell) => Number(cell) >= limits.low && Number(cell) <= limits.high);
  return isWithin ? undefined : ua.StatusCodes.BadOutOfRange;
}
