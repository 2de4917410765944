import type { Connection } from '../core/connection';
import type { PlantbusError } from '../core/errors';
import type { Unsubscribe } from '../core/watched';
import { defineCounter } from '../metrics/registry';
import type { Host, RedStatus } from './red';

export const STATUS_INTERVAL_MS = 400;
const MAX_CAUSE_LENGTH = 90;

const dropped = defineCounter('dropped_total', 'Messages or values given up at a bound.', ['node_type', 'reason']);

export type Level = 'ok' | 'busy' | 'warning' | 'error' | 'idle';
export type TextValues = Record<string, string | number>;

const LOOKS: Record<Level, RedStatus> = {
  ok: { fill: 'green', shape: 'dot' },
  busy: { fill: 'blue', shape: 'dot' },
  warning: { fill: 'yellow', shape: 'dot' },
  error: { fill: 'red', shape: 'dot' },
  idle: { fill: 'grey', shape: 'ring' },
};

interface Text {
  key: string;
  values?: TextValues;
}

/**
 * A node's status. A call only takes a note, and the text is built a few times a second at most, so these are for hot
 * paths too. A connection that is down comes first, then a fault, then what the node shows. Keys are those under
 * `status` in the node's message catalogue.
 */
export class Status {
  private readonly connections = new Map<Connection, Unsubscribe>();
  private activity: (Text & { level: Level }) | undefined;
  private remark: Text | undefined;
  private lastFault: PlantbusError | undefined;
  private faultsInARow = 0;
  private drops = 0;
  private shown = '';
  private timer: NodeJS.Timeout | undefined;
  private isDue = false;
  private isClosed = false;

  constructor(private readonly host: Host) {}

  show(level: Level, key: string, values?: TextValues): void {
    this.activity = { level, key, values };
    this.update();
  }

  /** Text that follows the status in every state, such as the depth of a queue. Without a key it is removed. */
  note(key?: string, values?: TextValues): void {
    this.remark = key === undefined ? undefined : { key, values };
    this.update();
  }

  /** Counts in the status and in the metrics. */
  countDropped(reason: string, count = 1): void {
    this.drops += count;
    dropped.add(count, this.host.node.type, reason);
    this.update();
  }

  fault(error: PlantbusError): void {
    this.lastFault = error;
    this.faultsInARow++;
    this.update();
  }

  clearFault(): void {
    if (!this.lastFault) return;
    this.lastFault = undefined;
    this.faultsInARow = 0;
    this.update();
  }

  follow(connection: Connection): void {
    if (this.connections.has(connection)) return;
    const unsubscribe = connection.state.subscribe(({ kind }) => {
      // A fault of the outage would otherwise stay on show until the next message.
      if (kind === 'connected' && this.lastFault?.transient) this.clearFault();
      this.update();
    });
    this.connections.set(connection, unsubscribe);
    this.update();
  }

  unfollowAll(): void {
    for (const unsubscribe of this.connections.values()) unsubscribe();
    this.connections.clear();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.unfollowAll();
  }

  private update(): void {
    this.isDue = true;
    // The first write waits a turn too: Status nodes may not have started yet.
    if (!this.timer && !this.isClosed) this.schedule(0);
  }

  private schedule(delayMs: number): void {
    this.timer = setTimeout(() => {
      this.timer = undefined;
      if (!this.isDue) return;
      this.isDue = false;
      this.schedule(STATUS_INTERVAL_MS);
      this.write();
    }, delayMs).unref();
  }

  private write(): void {
    const status = this.headline();
    const text = [
      status.text,
      this.remark && this.translate(this.remark),
      this.drops > 0 && this.common('dropped', { total: this.drops }),
    ]
      .filter(Boolean)
      .join(', ');
    const signature = `${status.fill}:${status.shape}:${text}`;
    if (signature === this.shown) return;
    this.shown = signature;
    this.host.node.status(text === '' ? {} : { ...status, text });
  }

  private headline(): RedStatus {
    for (const { state } of this.connections.keys()) {
      const { current } = state;
      if (current.kind === 'connecting') return { fill: 'yellow', shape: 'ring', text: this.common('connecting') };
      if (current.kind === 'closed') return { ...LOOKS.idle, text: this.common('closed') };
      if (current.kind === 'disconnected') {
        return { fill: 'red', shape: 'ring', text: `${this.common('disconnected')}: ${causeOf(current.error)}` };
      }
    }
    if (this.lastFault) {
      const repeats = this.faultsInARow > 1 ? ` (${this.faultsInARow}×)` : '';
      return { ...LOOKS.error, text: causeOf(this.lastFault) + repeats };
    }
    if (this.activity) return { ...LOOKS[this.activity.level], text: this.translate(this.activity) };
    return this.connections.size > 0 ? { ...LOOKS.ok, text: this.common('connected') } : {};
  }

  private translate({ key, values }: Text): string {
    const own = this.host.RED._(`${this.host.node.type}.status.${key}`, { ...values, defaultValue: '\0' });
    return own === '\0' ? this.common(key, values) : own;
  }

  private common(key: string, values?: TextValues): string {
    return this.host.RED._(`common.status.${key}`, { ...values });
  }
}

/** The first sentence names the cause. The remedy is in the log. */
function causeOf(error: PlantbusError): string {
  const sentence = error.message.split(/\.(?:\s|$)/, 1)[0] ?? '';
  return sentence.length > MAX_CAUSE_LENGTH ? `${sentence.slice(0, MAX_CAUSE_LENGTH - 1)}…` : sentence;
}
