/**
 * `Fast.Tag<n>`: Doubles that change in turn, each to the number of its round plus a fraction. Sessions, subscriptions and
 * Republish are the real server's. Sampling is not: the notifications are written straight as bytes, so that a value
 * costs this process far less than it costs any client. Values arise only while one subscription has all the tags.
 */
const ua = require('node-opcua');

const NOTIFICATION_BYTES = 34;
const HAS_VALUE_STATUS_AND_TIMES = 0x0f;
const GOOD_WITH_OVERFLOW = 0x480;
const MS_FROM_1601_TO_1970 = 11_644_473_600_000n;
const SPREAD_MS = 100;

class EncodedChanges extends ua.DataChangeNotification {
  constructor(bytes) {
    super({ monitoredItems: [] });
    this.bytes = bytes;
  }

  encode(stream) {
    const { buffer, byteOffset, length } = this.bytes;
    stream.writeArrayBuffer(buffer, byteOffset, length);
  }
}

/** The queues of all items as one: change `n` belongs to tag `n % tags`. */
class Changes {
  made = 0;
  sent = 0;
  overflowedUpTo = 0;

  constructor(items, { firstRound = 0, queueSize = items[0].queueSize }) {
    this.handles = items.map(({ clientHandle }) => clientHandle);
    this.capacity = items.length * queueSize;
    this.firstRound = firstRound;
  }

  add(count) {
    this.made += count;
    if (this.made - this.sent <= this.capacity) return;
    this.sent = this.made - this.capacity;
    this.overflowedUpTo = this.sent + this.handles.length;
  }

  /** A DataChangeNotification as Part 6, 5.2 encodes it. The times differ within it, as they do in a plant. */
  take(limit) {
    const count = Math.min(limit, this.made - this.sent);
    const tags = this.handles.length;
    const bytes = Buffer.alloc(8 + count * NOTIFICATION_BYTES);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const start = BigInt(Date.now() - SPREAD_MS) + MS_FROM_1601_TO_1970;
    const times = Array.from({ length: SPREAD_MS }, (_, ms) => (start + BigInt(ms)) * 10_000n);
    view.setInt32(0, count, true);
    for (let index = 0, at = 4; index < count; index++, at += NOTIFICATION_BYTES, this.sent++) {
      const time = times[Math.floor((index * SPREAD_MS) / count)];
      view.setUint32(at, this.handles[this.sent % tags], true);
      view.setUint8(at + 4, HAS_VALUE_STATUS_AND_TIMES);
      view.setUint8(at + 5, ua.DataType.Double);
      view.setFloat64(at + 6, this.firstRound + Math.floor(this.sent / tags) + (this.sent % 997) / 1000, true);
      view.setUint32(at + 14, this.sent < this.overflowedUpTo ? GOOD_WITH_OVERFLOW : 0, true);
      view.setBigUint64(at + 18, time, true);
      view.setBigUint64(at + 26, time, true);
    }
    return new EncodedChanges(bytes);
  }
}

module.exports = (plant, { tags = 500 } = {}) => {
  for (let n = 0; n < tags; n++) plant.variable(`Fast.Tag${n}`, 'Double', 0, { parent: `Fast.Group${n >> 7}` });
  ua.MonitoredItem.prototype._start_sampling = () => undefined;
  let feed;
  let timer;

  /** Takes over the newest subscription once it has this many items. `queueSize` replaces the one that they asked for. */
  function attach(count, options = {}) {
    const subscriptions = plant.server.engine.getSessions().flatMap(({ publishEngine }) => publishEngine.subscriptions);
    const subscription = subscriptions.toSorted((a, b) => a.id - b.id).at(-1);
    if (subscription?.monitoredItemCount !== count) return false;
    if (subscription === feed?.subscription) return true;
    const items = [...subscription.monitoredItems.values()];
    const changes = new Changes(items, options);
    feed = { subscription, changes };
    Object.defineProperties(subscription, {
      hasPendingNotifications: { get: () => changes.sent < changes.made },
      hasUncollectedMonitoredItemNotifications: { value: false },
      _popNotificationToSend: {
        value: () => ({ sequenceNumber: 0, notificationData: [changes.take(subscription.maxNotificationsPerPublish)] }),
      },
      _updateCounters: { value: () => undefined },
    });
    return true;
  }

  /** Gives how many values have been made for this subscription. */
  function setRate(perSecond) {
    clearInterval(timer);
    const startedAt = performance.now();
    let added = 0;
    const catchUp = () => {
      const due = Math.floor(((performance.now() - startedAt) * perSecond) / 1000);
      feed.changes.add(due - added);
      added = due;
    };
    if (perSecond > 0) timer = setInterval(catchUp, 20);
    return feed.changes.made;
  }

  return {
    attach,
    namespace: () => plant.namespace().index,
    setRate,
    offer: (count) => feed.changes.add(count),
    progress: () => ({ made: feed.changes.made, sent: feed.changes.sent, cpu: process.cpuUsage() }),
  };
};
