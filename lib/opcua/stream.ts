import { type PlantbusError, toPlantbusError } from '../core/errors';
import { withDeadline } from '../core/time';
import { cancelled, fromFault } from './faults';
import type { FromWorker } from './protocol';
import { endParty, joinThread, post } from './thread';
import { ignore } from './turns';

/** A deploy does not wait longer for a slow or silent server. The worker goes on cleaning up. */
const CLOSE_MS = 3000;

export interface StreamListener<Request, Event> {
  /** What is wanted now. It is asked at the start, after `update`, and when the worker has been restarted. */
  request(): Request;
  onEvent(event: Event): void;
  onWarning(warning: PlantbusError): void;
}

/** Something lasting in the worker, such as a monitor, which is set up again from its request after a crash. */
export class Stream<Request, Event> {
  private readonly id = joinThread({
    receive: (message) => this.receive(message),
    crashed: () => undefined,
  });
  private pending: NodeJS.Immediate | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly client: number,
    private readonly name: string,
    private readonly listener: StreamListener<Request, Event>,
    private readonly onClose: () => void,
  ) {
    this.update();
  }

  /** Sends the request again. The calls of one turn are sent as one. */
  update(): void {
    if (this.closing) return;
    this.pending ??= setImmediate(() => {
      this.pending = undefined;
      post({ kind: 'stream', id: this.id, client: this.client, name: this.name, request: this.listener.request() });
    });
  }

  close(): Promise<void> {
    clearImmediate(this.pending);
    this.onClose();
    return (this.closing ??= withDeadline(endParty(this.id), CLOSE_MS, cancelled).catch(ignore));
  }

  private receive(message: FromWorker): void {
    try {
      if (message.kind === 'event') this.listener.onEvent(message.event as Event);
      else if (message.kind === 'warning') this.listener.onWarning(fromFault(message.fault));
    } catch (thrown) {
      this.listener.onWarning(toPlantbusError(thrown));
    }
  }
}
