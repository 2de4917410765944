import { toPlantbusError, transientError } from '../core/errors';
import { until, Watched } from '../core/watched';
import { failureOutcome, receiptOf } from '../delivery/receipt';
import type { InputListener, Message, RedNode } from './red';
import type { Status } from './status';

/** `send()` has no backpressure, so this is what bounds the memory of a node whose server is slow. */
export const MAX_INPUTS_IN_PROGRESS = 100_000;

/** Gives the properties to set on the message before it is passed on, or undefined to pass nothing on. */
export type InputHandler = (msg: Message) => Promise<Message | undefined> | Message | undefined;

export interface InputPolicy {
  /** Undefined on a node that delivers nothing, and so never settles a receipt. */
  acknowledge: boolean | undefined;
  continueOnError: boolean;
}

/** Runs a node's handler for each message, and turns its result into an output, an error and a receipt's outcome. */
export class Inputs {
  private inProgress = 0;
  private readonly isIdle = new Watched(true);

  constructor(
    private readonly node: RedNode,
    private readonly status: Status,
    private readonly policy: InputPolicy,
    private readonly handle: InputHandler,
  ) {}

  readonly listener: InputListener = (msg, send, done) => {
    const succeed = (changes: Message | undefined): void => {
      this.status.clearFault();
      if (this.policy.acknowledge) receiptOf(msg)?.settle({ kind: 'accept' }, msg.parts);
      if (changes) send(Object.assign(msg, changes));
      done();
    };
    const fail = (thrown: unknown): void => {
      const error = toPlantbusError(thrown);
      const node = { id: this.node.id, type: this.node.type, name: this.node.name ?? '' };
      this.status.fault(error);
      if (this.policy.continueOnError) {
        send(Object.assign(msg, { error: { message: error.toString(), code: error.code, source: node } }));
        done();
      } else {
        if (this.policy.acknowledge !== undefined) receiptOf(msg)?.settle(failureOutcome(error, node));
        done(error);
      }
    };

    let result: ReturnType<InputHandler>;
    try {
      result = this.admit(msg);
    } catch (thrown) {
      fail(thrown);
      return;
    }
    if (result instanceof Promise) this.track(result.then(succeed, fail));
    else succeed(result);
  };

  /** False if the time ran out. */
  async drain(timeoutMs: number): Promise<boolean> {
    // Messages that were sent just before the close are delivered on the next turn.
    await new Promise(setImmediate);
    return until(this.isIdle, (isIdle) => isIdle, timeoutMs);
  }

  private admit(msg: Message): ReturnType<InputHandler> {
    if (this.inProgress < MAX_INPUTS_IN_PROGRESS) return this.handle(msg);
    this.status.countDropped('node_busy');
    throw transientError(
      'NODE_BUSY',
      `${MAX_INPUTS_IN_PROGRESS} messages are already in progress in this node. Slow the source, or send batches.`,
    );
  }

  private track(work: Promise<void>): void {
    if (this.inProgress++ === 0) this.isIdle.set(false);
    work.then(this.finish, this.finishAfterFault);
  }

  private readonly finish = (): void => {
    if (--this.inProgress === 0) this.isIdle.set(true);
  };

  /** `send` can throw, as for a message that cannot be cloned. Left unhandled, that would end the process. */
  private readonly finishAfterFault = (thrown: unknown): void => {
    this.finish();
    this.node.error(toPlantbusError(thrown).toString());
  };
}
