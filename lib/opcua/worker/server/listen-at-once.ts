/**
 * node-opcua confirms a monitored item, and lets it listen one turn of the event loop later. A value is read anew at
 * that point, but an event raised in between is lost to a client that was told it is subscribed. So an item for events
 * listens at once.
 */
import * as ua from 'node-opcua';

interface Sampler extends Pick<ua.MonitoredItem, 'itemToMonitor'> {
  _start_sampling: (this: Sampler, recordInitialValue: boolean) => void;
  __start_sampling: (recordInitialValue: boolean) => void;
}

const sampler = ua.MonitoredItem.prototype as unknown as Sampler;
const startLater = sampler._start_sampling;

sampler._start_sampling = function (recordInitialValue): void {
  if (this.itemToMonitor.attributeId === ua.AttributeIds.EventNotifier) this.__start_sampling(recordInitialValue);
  else startLater.call(this, recordInitialValue);
};
