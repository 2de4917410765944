import type { DataValue } from 'node-opcua';
import { type Changes, COLUMN, COLUMNS } from '../../monitor/events';
import { epochMs } from '../codec/times';
import { statusName } from '../status-codes';
import type { Tag } from './tags';

/** Packs changes for the flow's thread, without those that a local deadband holds back. */
export function packChanges(
  trigger: Changes['trigger'],
  tags: Tag[],
  dataValues: DataValue[],
  plain: unknown[],
): Changes {
  const numbers = new Float64Array(tags.length * COLUMNS);
  const statusNames = new Map<number, string>();
  const values: unknown[] = [];
  for (let index = 0; index < tags.length; index++) {
    const tag = tags[index] as Tag;
    const { statusCode, value, sourceTimestamp, serverTimestamp } = dataValues[index] as DataValue;
    const status = statusCode.value;
    if (tag.localDeadband?.passes(plain[index], value.dataType, status) === false && trigger === 'change') continue;
    if (status !== 0 && !statusNames.has(status)) statusNames.set(status, statusName(statusCode));
    tag.hasValue = true;
    const row = values.length * COLUMNS;
    const sourceTime = epochMs(sourceTimestamp);
    numbers[row + COLUMN.tag] = tag.id;
    numbers[row + COLUMN.status] = status;
    numbers[row + COLUMN.dataType] = value.dataType;
    numbers[row + COLUMN.sourceTime] = sourceTime;
    numbers[row + COLUMN.serverTime] = epochMs(serverTimestamp);
    numbers[row + COLUMN.isRepeat] = Number(tag.last.note(plain[index], status, sourceTime, trigger === 'change'));
    values.push(plain[index]);
  }
  return { kind: 'changes', trigger, numbers, values, statusNames };
}
