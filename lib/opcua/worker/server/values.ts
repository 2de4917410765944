/** What a variable takes, from the flow and from clients alike. */
import * as ua from 'node-opcua';
import { quote } from '../../../core/errors';
import type { NewValue } from '../../server/protocol';
import { StatusError } from '../../status';
import { toStatusCode } from '../codec/scalars';
import { toDate } from '../codec/times';
import { Misfit, within } from '../codec/types';
import { isBadStatus } from '../status-codes';
import { misfitText, type Space } from './space';

/** `setValueFromSource` would give the source's time as the server's too. */
interface Settable extends ua.UAVariable {
  _internal_set_dataValue(value: ua.DataValue): void;
}

export function setValue(space: Space, node: ua.UAVariable, given: Omit<NewValue, 'nodeId'>): void {
  const { value, statusCode, sourceTimestamp } = given;
  try {
    const status = within('statusCode', () => toStatusCode(statusCode ?? 'Good'));
    const now = new Date();
    const time = within('sourceTimestamp', () => toDate(sourceTimestamp ?? now));
    // Part 4, 7.11.1: a Bad status has no value.
    const variant = isBadStatus(status) ? new ua.Variant() : space.toVariant(value, node);
    checkEnumeration(space, node, variant);
    const fields = { value: variant, statusCode: status, sourceTimestamp: time, serverTimestamp: now };
    (node as Settable)._internal_set_dataValue(Object.assign(new ua.DataValue(), fields));
  } catch (error) {
    const misfit = error instanceof Misfit ? error : new Misfit("is not of the variable's type");
    const message = `The value for ${quote(space.pathOf(node))} ${misfitText(misfit)} (${misfit.statusCode}). Correct it.`;
    throw new StatusError('OPCUA_SERVER_VALUE_REFUSED', misfit.statusCode, message);
  }
}

export function checkEnumeration(space: Space, node: ua.UAVariable, variant: ua.Variant): void {
  const type = space.types.byId(node.dataType);
  if (type.kind !== 'enum' || type.values.size === 0 || variant.dataType !== ua.DataType.Int32) return;
  const allowed = [...type.values.values()];
  if (cellsOf(space, variant).every((cell) => allowed.includes(cell as number))) return;
  throw new Misfit(`is not one of ${[...type.values.keys()].slice(0, 20).join(', ')}`, 'BadOutOfRange');
}

export function cellsOf(space: Space, variant: ua.Variant): unknown[] {
  return [space.toPlain(variant)].flat(variant.dimensions?.length || 2);
}
