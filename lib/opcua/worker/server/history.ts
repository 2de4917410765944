import * as ua from 'node-opcua';
import { epochMs } from '../codec/times';

const AGGREGATES = [
  ua.AggregateFunction.Average,
  ua.AggregateFunction.Minimum,
  ua.AggregateFunction.Maximum,
  ua.AggregateFunction.Count,
  ua.AggregateFunction.Interpolative,
];

const wantingBounds = new WeakSet<ua.ReadRawModifiedDetails>();
const withAggregates = new WeakSet<ua.AddressSpace>();

export function keepHistory(addressSpace: ua.AddressSpace, node: ua.UAVariable, size: number): void {
  if (!withAggregates.has(addressSpace)) ua.addAggregateSupport(addressSpace, AGGREGATES);
  withAggregates.add(addressSpace);
  addressSpace.installHistoricalDataNode(node, { historian: new Historian(size) });
}

/**
 * The newest values of a variable, in memory. node-opcua's own keeps late values out of order, gives no bounds, and
 * includes the end of a range, so that a client which reads in slices gets values twice.
 */
class Historian implements ua.IVariableHistorian {
  /** By source time. */
  private readonly values: ua.DataValue[] = [];

  constructor(private readonly size: number) {}

  push(value: ua.DataValue): Promise<void> {
    // A write to an index range changes the current array in place.
    this.values.splice(this.countBefore(epochMs(value.sourceTimestamp) + 1), 0, value.clone());
    if (this.values.length > this.size) this.values.shift();
    return Promise.resolve();
  }

  /** Part 11, 6.4.3.2: the time at which a read starts is included, and the one at which it ends is not. */
  extractDataValues(
    details: ua.ReadRawModifiedDetails,
    maxCount: number,
    hasNoStart: boolean,
    isSwapped: boolean,
    callback: (error: Error | null, values?: ua.DataValue[]) => void,
  ): void {
    // node-opcua 2.187 would add interpolated bounds to the stored ones. All nodes of a request share its details.
    if (details.returnBounds) wantingBounds.add(Object.assign(details, { returnBounds: false }));
    const returnBounds = wantingBounds.has(details);
    const [earliest, latest] = [epochMs(details.startTime), epochMs(details.endTime)];
    const isBackwards = hasNoStart || isSwapped;
    const [from, to] = isBackwards ? [earliest + 1, latest + 1] : [earliest, Math.max(latest, earliest + 1)];
    let first = Number.isNaN(from) ? 0 : this.countBefore(from);
    let end = Number.isNaN(to) ? this.values.length : this.countBefore(to);
    if (returnBounds && !Number.isNaN(earliest)) first = Math.max(this.countBefore(earliest + 1) - 1, 0);
    if (returnBounds && !Number.isNaN(latest)) end = this.countBefore(latest) + 1;
    const found = this.values.slice(first, end);
    callback(null, (isBackwards ? found.reverse() : found).slice(0, maxCount || undefined));
  }

  private countBefore(ms: number): number {
    let [low, high] = [0, this.values.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (epochMs(this.values[middle]?.sourceTimestamp) < ms) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
