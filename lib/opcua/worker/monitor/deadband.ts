import { DataChangeFilter, DataChangeTrigger, DataType, DeadbandType, type NodeId, Range } from 'node-opcua';
import type { Sampling } from '../../monitor/events';
import { browse } from '../address-space/browse';
import { readValues } from '../address-space/read';
import type { Job } from '../job';

export const FILTER_REFUSALS = [
  'BadDeadbandFilterInvalid',
  'BadFilterNotAllowed',
  'BadMonitoredItemFilterInvalid',
  'BadMonitoredItemFilterUnsupported',
  'BadNotImplemented',
  'BadNotSupported',
];

export function deadbandFilter({ deadbandType, deadband }: Sampling): DataChangeFilter | undefined {
  if (deadbandType === 'none' || deadband === 0) return undefined;
  return new DataChangeFilter({
    trigger: DataChangeTrigger.StatusValue,
    deadbandType: deadbandType === 'percent' ? DeadbandType.Percent : DeadbandType.Absolute,
    deadbandValue: deadband,
  });
}

/** The width of each node's EURange, which a percentage is of. Undefined for one that has none. */
export async function rangeWidths(job: Job, nodeIds: NodeId[]): Promise<(number | undefined)[]> {
  const properties = (await browse(job, nodeIds)).map(({ references }) =>
    references.find(({ browseName }) => browseName.name === 'EURange'),
  );
  const ranges = await readValues(
    job,
    properties.flatMap((property) => property?.nodeId ?? []),
  );
  return properties.map((property) => {
    const range = property && ranges.shift();
    return range instanceof Range ? range.high - range.low : undefined;
  });
}

/** Does what the server refused to do (Part 4, 7.22.2). */
export class LocalDeadband {
  private value: unknown;
  private status = -1;

  constructor(private readonly width: number) {}

  passes(value: unknown, dataType: DataType, status: number): boolean {
    const isLong = dataType === DataType.Int64 || dataType === DataType.UInt64;
    if (status === this.status && !this.differs(value, this.value, isLong)) return false;
    this.value = value;
    this.status = status;
    return true;
  }

  private differs(a: unknown, b: unknown, isLong: boolean): boolean {
    if (Array.isArray(a) && Array.isArray(b))
      return a.length !== b.length || a.some((x, at) => this.differs(x, b[at], isLong));
    if (typeof a === 'number' && typeof b === 'number') return Math.abs(a - b) > this.width;
    if (!isLong || typeof a !== 'string' || typeof b !== 'string' || !/^-?\d+$/.test(b)) return a !== b;
    return Math.abs(Number(BigInt(a) - BigInt(b))) > this.width;
  }
}
