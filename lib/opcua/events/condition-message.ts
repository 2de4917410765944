import { PlantbusError } from '../../core/errors';
import { isGiven, isRecord } from '../../core/records';
import { canonicalAddress } from '../address';
import { checkedAddress } from '../message-address';
import type { ConditionRequest } from '../worker/events/conditions';

/** Reads which condition a message means: from the message itself, or from an event in its payload. */
export async function conditionRequestOf(
  action: ConditionRequest['action'],
  msg: Record<string, unknown>,
  latestEventId: (conditionId: string) => Promise<string | undefined>,
): Promise<ConditionRequest> {
  const event = isRecord(msg.payload) ? msg.payload : {};
  const named = [msg.conditionId, event.conditionId].find(isGiven);
  if (named === undefined)
    throw invalid('No condition is named. Send its event as the payload, or set msg.conditionId.');
  const conditionId = canonicalAddress(checkedAddress(named));
  const isOwnEvent = !isGiven(event.conditionId) || event.conditionId === named;
  const eventId =
    [msg.eventId, isOwnEvent ? event.eventId : undefined].find(isGiven) ?? (await latestEventId(conditionId));
  if (eventId === undefined) throw invalid('This node has had no event of that condition. Set msg.eventId.');
  // An event has a `comment` too, but that is the last one, and may be someone else's.
  const comment = msg.comment ?? ('eventType' in event ? undefined : event.comment) ?? '';
  if (typeof comment !== 'string' || (action === 'comment' && comment === '')) {
    throw invalid('msg.comment holds no text. Set it to the comment.');
  }
  return { action, conditionId, eventId, comment };
}

function invalid(message: string): PlantbusError {
  return new PlantbusError('OPCUA_MESSAGE_INVALID', message);
}
