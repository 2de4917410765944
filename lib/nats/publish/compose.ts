/** Builds NATS messages from a node's templates and a Node-RED message. */
import { PlantbusError } from '../../core/errors';
import { isRecord } from '../../core/records';
import type { Parameters, Render } from '../../template/parameters';
import { checkedSubject, compileHeaders, compilePayload, compileSubject, type HeaderLine } from '../../template/render';
import { scalarText } from '../../template/values';
import { encodePayload, headerLine, headerLines, ID_HEADER, type Outgoing } from '../message';

export interface MessageTemplates {
  subject: string;
  payload: string;
  headers: string;
  replyTo?: string;
}

export function compileMessage(templates: MessageTemplates, parameters: Parameters): Render<Outgoing> {
  const subject = templates.subject === '' ? topicOf : compileSubject(templates.subject, parameters);
  const body = templates.payload.trim() === '' ? undefined : compilePayload(templates.payload, parameters);
  const headers = templates.headers === '' ? undefined : compileHeaders(templates.headers, parameters);
  const replyTo = templates.replyTo ? compileSubject(templates.replyTo, parameters) : undefined;

  return (payload, msg) => {
    const message: Outgoing = {
      subject: subject(payload, msg),
      data: encodePayload(body ? body(payload, msg) : payload),
      headers: '',
      id: undefined,
      replyTo: replyTo?.(payload, msg),
    };
    if (headers || msg.natsHeaders !== undefined) setHeaders(message, headers?.(payload, msg) ?? [], msg.natsHeaders);
    return message;
  };
}

/** Every element is rendered before any is sent, so a bad one fails the whole list. */
export function composeEach(compose: Render<Outgoing>, list: unknown[], msg: Record<string, unknown>): Outgoing[] {
  const messages: Outgoing[] = [];
  let seen: Map<string, number> | undefined;
  for (const element of list) {
    const message = compose(element, msg);
    messages.push(message);
    if (message.id === undefined) continue;
    // Elements that share the id of one header would be stored as one.
    const repeats = (seen ??= new Map<string, number>()).get(message.id) ?? 0;
    seen.set(message.id, repeats + 1);
    if (repeats > 0) message.id += `:${repeats + 1}`;
  }
  return messages;
}

function topicOf(_payload: unknown, msg: Record<string, unknown>): string {
  const topic = scalarText(msg.topic);
  if (topic) return checkedSubject(topic);
  throw new PlantbusError('NATS_SUBJECT_MISSING', 'The message has no subject. Set one on the node, or in msg.topic.');
}

/** A name in `msg.natsHeaders` replaces the same name in the template. */
function setHeaders(message: Outgoing, templated: HeaderLine[], extra: unknown): void {
  if (extra !== undefined && extra !== null && !isRecord(extra)) {
    throw new PlantbusError('NATS_HEADER_INVALID', 'msg.natsHeaders is no object. Give it as {"X-Line": "1"}.');
  }
  const given = extra ?? {};
  for (const [name, value] of [...templated.filter((line) => !Object.hasOwn(given, line[0])), ...headerLines(given)]) {
    const line = headerLine(name, value);
    if (name.toLowerCase() === ID_HEADER.toLowerCase()) message.id = value.trim() || undefined;
    else message.headers += line;
  }
}
