import { NumericRange } from 'node-opcua';
import { quote } from '../../../core/errors';
import { type StatusError, statusError } from '../../status';

/** Part 4, 7.27. A fault is given, not thrown, as it concerns one item of a list. */
export function parseIndexRange(text: string | undefined): NumericRange | StatusError | undefined {
  if (text === undefined) return undefined;
  const range = /^\d{1,10}(:\d{1,10})?(,\d{1,10}(:\d{1,10})?)?$/.test(text) ? new NumericRange(text) : undefined;
  if (range?.isValid()) return range;
  return statusError(
    'OPCUA_INDEX_RANGE_INVALID',
    `The index range ${quote(text)} is not valid`,
    'BadIndexRangeInvalid',
  );
}
