/** What the deadletter node does with a message. */
import { PlantbusError } from '../../core/errors';
import { isRecord } from '../../core/records';
import { caughtReason } from '../../delivery/flow-outcome';
import { type FailedNode, receiptOf } from '../../delivery/receipt';
import { toNumber } from '../../settings/scalars';
import { scalarText, valueText } from '../../template/values';
import type { TriggerReceipt } from '../consume/delivery';
import { encodePayload, headerLines } from '../message';
import { uniqueId, willSendAgain } from '../publish/sender';
import type { Letter } from './letter';
import type { DeadLetterStore } from './store';

type Message = Record<string, unknown>;

const LIST_LIMIT = { default: 100, max: 1000 };

/** Gives undefined if the message's trigger delivers it again, and so makes the letter itself if that is ever due. */
export function letterFromFlow(msg: Message, self: FailedNode): { letter: Letter; mayQueue: boolean } | undefined {
  const receipt: Partial<TriggerReceipt> | undefined = receiptOf(msg);
  if (receipt?.isBeingRetried?.()) return undefined;
  // A trigger's letter has the same id and body, so the two are stored as one.
  const original = receipt?.original?.() ?? originalOf(msg, self);
  return { letter: { ...original, ...failureOf(msg, self) }, mayQueue: !willSendAgain(receiptOf(msg)) };
}

/** Gives the payload of the output. */
export async function manage(
  store: DeadLetterStore,
  action: 'list' | 'replay' | 'purge',
  msg: Message,
): Promise<unknown> {
  if (action === 'list') {
    const limit = Math.min(wholeNumber('limit', msg.limit ?? LIST_LIMIT.default, 1), LIST_LIMIT.max);
    return store.list(wholeNumber('offset', msg.offset ?? 0, 0), limit);
  }
  // Only a missing id means all: one that came out null or empty must not purge everything.
  const id = msg.id === undefined ? undefined : wholeNumber('id', msg.id, 1);
  if (action === 'purge')
    return { purged: await (id === undefined ? store.purgeAll() : store.purge(id).then(() => 1)) };
  const subject = scalarText(msg.subject) || undefined;
  return id === undefined ? store.replayAll(subject) : { replayed: 1, failed: 0, ...(await store.replay(id, subject)) };
}

function wholeNumber(name: string, value: unknown, min: number): number {
  const number = toNumber(value);
  if (typeof number === 'number' && Number.isSafeInteger(number) && number >= min) return number;
  throw new PlantbusError(
    'NATS_LETTER_QUERY_INVALID',
    `msg.${name} must be a whole number of ${min} or more. Correct it.`,
  );
}

function originalOf(msg: Message, self: FailedNode): Omit<Letter, 'reason' | 'code'> {
  const webhook = isRecord(msg.webhook) ? msg.webhook : {};
  const nats = isRecord(msg.nats) ? msg.nats : {};
  const headers = msg.natsHeaders ?? nats.headers;
  const originalSubject = scalarText(msg.topic) || undefined;
  return {
    id: receiptOf(msg)?.nextMessageId(self.id, msg.parts) ?? uniqueId(),
    data: encodePayload(msg.payload),
    token: scalarText(webhook.eventSlug),
    event: scalarText(webhook.event),
    originalSubject,
    originalHeaders: isRecord(headers) ? headerLines(headers) : [],
    isCore: originalSubject !== undefined && nats.subject === originalSubject && nats.stream === undefined,
  };
}

function failureOf({ error, webhook }: Message, self: FailedNode): Pick<Letter, 'reason' | 'code' | 'node'> {
  const { code, reason } =
    isRecord(webhook) && webhook.unrouted === true && error === undefined
      ? { code: 'WEBHOOK_UNROUTED', reason: 'No route matches this event.' }
      : caughtReason(error, 'FLOW_DEAD_LETTER', 'The flow sent this message to a deadletter node.');
  const source = isRecord(error) && isRecord(error.source) ? error.source : undefined;
  const node = source && { id: valueText(source.id), type: valueText(source.type), name: valueText(source.name) };
  return { code, reason, node: node ?? { ...self, name: '' } };
}
