import type { PlantbusError } from '../core/errors';
import { isRecord } from '../core/records';
import { PartsTally } from './parts';

/** What `flow-ack` sends back: an HTTP body, a NATS reply or a method's result. */
export interface Response {
  payload: unknown;
  statusCode?: unknown;
}

/** The node whose failure settled a receipt. */
export interface FailedNode {
  id: string;
  type: string;
  name: string;
}

export type Outcome =
  | { kind: 'accept'; response?: Response }
  | { kind: 'retry' | 'reject'; error: PlantbusError; node?: FailedNode; response?: Response };

/**
 * Travels on `msg.receipt`. Node-RED clones a message at every fork of the wires, and a clone keeps functions by
 * reference, so all state lives in closures.
 */
export interface Receipt {
  /** The type of the node that waits for the outcome. */
  readonly source: string;
  /** The same for every delivery of one event, and different for every other event. */
  readonly deliveryId: string;
  /** The first outcome wins. With `parts` (a message's `msg.parts`), accept counts only once all parts are accepted. */
  readonly settle: (outcome: Outcome, parts?: unknown) => void;
  readonly outcome: () => Outcome | undefined;
  /** The id of a node's next publish. A redelivery yields the same ids, so JetStream stores each once. */
  readonly nextMessageId: (nodeId: string, parts?: unknown) => string;
}

/** The source keeps its own deadline, and settles the receipt as retry when that passes. */
export function createReceipt(source: string, deliveryId: string, onSettled: (outcome: Outcome) => void): Receipt {
  let settled: Outcome | undefined;
  let tally: PartsTally | undefined;
  let publishes: Map<string, number> | undefined;

  return {
    source,
    deliveryId,
    outcome: () => settled,
    settle(outcome, parts) {
      if (settled) return;
      if (outcome.kind === 'accept' && parts !== undefined && !(tally ??= new PartsTally()).accept(parts)) return;
      settled = outcome;
      onSettled(outcome);
    },
    nextMessageId(nodeId, parts) {
      const publisher = nodeId + positionOf(parts);
      const count = ((publishes ??= new Map<string, number>()).get(publisher) ?? 0) + 1;
      publishes.set(publisher, count);
      return `${deliveryId}:${publisher}:${count}`;
    },
  };
}

/**
 * The parts of a split can reach a node in another order on a redelivery. Counted together, a part could then take the
 * id of one that is already stored, and be dropped as its duplicate.
 */
function positionOf(parts: unknown): string {
  let position = '';
  for (let part = parts; isRecord(part) && typeof part.index === 'number'; part = part.parts) {
    position += `/${part.index}`;
  }
  return position;
}

/** A receipt that went through JSON (a file, persistent context) has lost its functions, and counts as none. */
export function receiptOf(msg: { receipt?: unknown }): Receipt | undefined {
  const { receipt } = msg;
  return isRecord(receipt) && typeof receipt.settle === 'function' ? (receipt as unknown as Receipt) : undefined;
}

export function failureOutcome(error: PlantbusError, node?: FailedNode): Outcome {
  return { kind: error.transient ? 'retry' : 'reject', error, node };
}
