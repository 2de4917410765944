/**
 * Keeps one value that a server encodes wrongly from costing the others. node-opcua gives up on all that came with it,
 * and for a list of changes, events or history it does so silently: the list just arrives empty.
 */
import {
  type BinaryStream,
  DataChangeNotification,
  EventNotificationList,
  HistoryData,
  MonitoredItemNotification,
  Variant,
} from 'node-opcua';

export interface Breakage {
  /** Of the monitored item at whose value decoding stopped. */
  clientHandle?: number;
}

const breakages = new WeakMap<object, Breakage>();
let culprit: number | undefined;

/** Undefined for a list that was decoded whole. */
export function breakageOf(list: object | null): Breakage | undefined {
  return list ? breakages.get(list) : undefined;
}

/** For the clients' thread. The embedded server still refuses such requests. */
export function containBrokenValues(): void {
  // The dimensions come last, so only their check has failed, and the next value can be read. `variantToPlain` repeats it.
  onFailure(Variant.prototype, (variant, error) => {
    if (!variant.dimensions) throw error;
  });
  onFailure(MonitoredItemNotification.prototype, ({ clientHandle }, error) => {
    culprit = clientHandle;
    throw error;
  });
  for (const { prototype } of [DataChangeNotification, EventNotificationList, HistoryData]) {
    onFailure(prototype, (list) => {
      breakages.set(list, { clientHandle: culprit });
      culprit = undefined;
    });
  }
}

function onFailure<T extends { decode: (this: T, stream: BinaryStream) => void }>(
  prototype: T,
  handle: (value: T, error: unknown) => void,
): void {
  const { decode } = prototype;
  prototype.decode = function (stream): void {
    try {
      decode.call(this, stream);
    } catch (error) {
      handle(this, error);
    }
  };
}
