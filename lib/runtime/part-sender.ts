/**
 * `send()` has no backpressure, so a source of parts finds out through Node-RED's hooks how many of them each later node
 * has been given and has not finished.
 */
import { randomUUID } from 'node:crypto';
import { isRecord } from '../core/records';
import { until, Watched } from '../core/watched';
import type { PartSender } from '../delivery/parts';
import type { Host, Message, Red } from './red';

/** A node that finishes nothing for this long may be waiting for more parts itself. */
export const STALL_MS = 30_000;
const HOOK_LABEL = 'plantbus-parts';

/** What one node of the flow has of one sequence. */
interface Receiver {
  /** Its unfinished messages by the index of their part, which a Split node turns into many. */
  unfinished: Map<number, number>;
  /**
   * Undefined until it finishes a message, and it is not waited for until then: a Join node finishes none before the last
   * part, and a node that never calls `done` none at all. Then it is twice what the node had collected.
   */
  allowance: number | undefined;
}

const open = new Map<unknown, PacedSender>();
/** By the id of the node that has the message. That node may change or remove `msg.parts` before it has finished. */
const finishers = new WeakMap<Message, Map<string, (() => void)[]>>();

export class PacedSender implements PartSender {
  readonly id = randomUUID();
  private readonly receivers = new Map<string, Receiver>();
  private readonly finished = new Watched(0);
  private readonly wake = (): void => this.finished.set(this.finished.current + 1);

  constructor(
    private readonly host: Host,
    private readonly input: Message,
    private readonly closing: AbortSignal,
  ) {}

  send(properties: Message): void {
    const { RED, node } = this.host;
    if (open.size === 0) addHooks(RED);
    open.set(this.id, this);
    const part = RED.util.cloneMessage({ ...this.input, payload: undefined });
    // It would end a Join at the first part.
    delete part.complete;
    node.send(Object.assign(part, properties));
  }

  async keepPace(maxParts: number): Promise<void> {
    const isBehind = ({ unfinished, allowance }: Receiver): boolean =>
      allowance !== undefined && unfinished.size > Math.max(maxParts, allowance) && !this.closing.aborted;
    this.closing.addEventListener('abort', this.wake);
    for (const receiver of this.receivers.values()) {
      while (isBehind(receiver)) {
        const before = this.finished.current;
        if (!(await until(this.finished, (count) => count > before, STALL_MS))) receiver.allowance = undefined;
      }
    }
    this.closing.removeEventListener('abort', this.wake);
  }

  end(): void {
    if (open.delete(this.id) && open.size === 0) this.host.RED.hooks.remove(`*.${HOOK_LABEL}`);
  }

  /** Gives the function to call when the node has finished the message. */
  noteReceived(nodeId: string, index: number): () => void {
    const receiver = this.receivers.get(nodeId) ?? { unfinished: new Map<number, number>(), allowance: undefined };
    this.receivers.set(nodeId, receiver);
    const { unfinished } = receiver;
    unfinished.set(index, (unfinished.get(index) ?? 0) + 1);
    return () => {
      receiver.allowance ??= 2 * unfinished.size;
      const left = (unfinished.get(index) ?? 0) - 1;
      if (left > 0) unfinished.set(index, left);
      else unfinished.delete(index);
      this.wake();
    };
  }
}

/** Every message of every flow passes a hook, so they are there only while parts are sent. */
function addHooks({ hooks }: Red): void {
  hooks.add(`onReceive.${HOOK_LABEL}`, ({ msg, destination }) => {
    const finishing: (() => void)[] = [];
    for (let part = msg?.parts; isRecord(part) && typeof part.index === 'number'; part = part.parts) {
      const sender = open.get(part.id);
      if (sender) finishing.push(sender.noteReceived(destination.id, part.index));
    }
    if (msg && finishing.length > 0) {
      finishers.set(msg, (finishers.get(msg) ?? new Map<string, (() => void)[]>()).set(destination.id, finishing));
    }
  });
  hooks.add(`onComplete.${HOOK_LABEL}`, ({ msg, node }) => {
    const byNode = msg && finishers.get(msg);
    byNode?.get(node.id)?.forEach((finish) => finish());
    byNode?.delete(node.id);
  });
}
