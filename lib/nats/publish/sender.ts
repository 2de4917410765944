/** What every publishing node does with a message: ids from its receipt, `whenOffline`, and retries. */
import { randomBytes } from 'node:crypto';
import { PlantbusError } from '../../core/errors';
import { isGiven } from '../../core/records';
import { type FailedNode, type Receipt, receiptOf } from '../../delivery/receipt';
import { type RetryPolicy, withRetry } from '../../delivery/retry';
import { scalarText } from '../../template/values';
import type { Outgoing } from '../message';
import type { PublishOptions, PublishResult } from './batch';

export interface SenderPolicy {
  jetstream: boolean;
  whenOffline: 'auto' | 'fail' | 'queue';
  timeoutMs: number;
  maxAgeMs?: number;
  retry?: RetryPolicy;
  skipsOversized?: boolean;
}

/** Sends the messages made from one Node-RED message. Each that has no id is given one. */
export type Send = (msg: Record<string, unknown>, messages: Outgoing[]) => Promise<PublishResult>;

interface Target {
  publish(messages: readonly Outgoing[], options: PublishOptions): Promise<PublishResult>;
}

const ID_PREFIX = randomBytes(9).toString('base64url');
let lastId = 0;

/** Unique across processes and restarts. */
export function uniqueId(): string {
  return `${ID_PREFIX}-${++lastId}`;
}

export function createSender(target: Target, policy: SenderPolicy, node: FailedNode, closing: AbortSignal): Send {
  const { jetstream, whenOffline, timeoutMs, maxAgeMs, retry, skipsOversized } = policy;
  const failing: PublishOptions = { jetstream, timeoutMs, skipsOversized, mayQueue: false };
  const queueing: PublishOptions = { ...failing, mayQueue: true, maxAgeMs, node };
  const retries = retry && retry.attempts > 1 ? retry : undefined;

  return (msg, messages) => {
    const receipt = receiptOf(msg);
    const mayQueue = whenOffline === 'queue' || (whenOffline === 'auto' && jetstream && !willSendAgain(receipt));
    const chosenId = chosenIdOf(msg);
    const needsId = jetstream || mayQueue || retries !== undefined;
    let position = 0;
    for (const message of messages) {
      // Messages that shared one id would be stored as one.
      if (chosenId !== undefined) message.id = messages.length === 1 ? chosenId : `${chosenId}:${++position}`;
      else message.id ??= receipt ? receipt.nextMessageId(node.id, msg.parts) : needsId ? uniqueId() : undefined;
    }
    const options = mayQueue ? queueing : failing;
    if (!retries) return target.publish(messages, options);
    return withRetry(retries, closing, () => target.publish(messages, options));
  };
}

/** A sender that has been told "accepted" or "never" does not come back, and neither does a core publisher. */
export function willSendAgain(receipt: (Receipt & { isOnlyDelivery?: boolean }) | undefined): boolean {
  return receipt !== undefined && !receipt.isOnlyDelivery && (receipt.outcome()?.kind ?? 'retry') === 'retry';
}

function chosenIdOf({ messageId }: Record<string, unknown>): string | undefined {
  if (!isGiven(messageId)) return undefined;
  const id = scalarText(messageId)?.trim();
  if (id && !/[\r\n]/.test(id)) return id;
  throw new PlantbusError('NATS_HEADER_INVALID', 'msg.messageId is no id. Give text on one line, or a number.');
}
