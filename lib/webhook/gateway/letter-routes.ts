import { PlantbusError } from '../../core/errors';
import { isRecord } from '../../core/records';
import type { DeadLetterStore } from '../../nats/letters/store';
import { subjectProblem } from '../../template/subject-syntax';
import { readJson } from '../body';
import { BodyReader } from '../body-reader';
import type { Exchange } from '../exchange';
import { Refusal } from '../refusal';
import { adminKeyCheck } from './admin-key';
import type { Gateway } from './gateway';
import { ADMIN_SECURITY, answer, COUNT, object, type Operation, type Parameter, problem, TEXT } from './openapi';
import type { ServiceRoute } from './service-route';

const LIMIT = { default: 100, minimum: 1, maximum: 500 };
const OFFSET = { default: 0, minimum: 0, maximum: Number.MAX_SAFE_INTEGER };
const MAX_REPLAY_BODY = 4096;

const LIST: Operation = {
  summary: 'Lists the dead letters, oldest first.',
  parameters: [
    queryParameter('offset', 'How many to skip.', { type: 'integer', ...OFFSET }),
    queryParameter('limit', `How many to list, at most ${LIMIT.maximum}.`, { type: 'integer', ...LIMIT }),
  ],
  responses: {
    200: answer(
      'One page.',
      object({
        total: COUNT,
        offset: COUNT,
        limit: COUNT,
        items: {
          type: 'array',
          items: object({ id: COUNT, event: TEXT, subject: TEXT, timestamp: TEXT, payload: {} }),
        },
      }),
    ),
    400: problem('The offset or the limit is not valid.'),
  },
};

const DRAIN: Operation = {
  summary: 'Removes all dead letters.',
  responses: { 200: answer('How many were removed.', object({ drained: COUNT })) },
};

const REPLAY: Operation = {
  summary: 'Publishes a dead letter again, and removes it.',
  description: 'It goes to the given subject, else to its original one, else where the routes now send its event.',
  parameters: [
    { name: 'id', in: 'path', required: true, description: 'From the list.', schema: COUNT },
    queryParameter('subject', 'Where to publish it.', TEXT),
  ],
  requestBody: {
    required: false,
    content: { 'application/json': { schema: { type: 'object', properties: { subject: TEXT } } } },
  },
  responses: {
    200: answer('The result of the publish.', object({ subject: TEXT })),
    400: problem('The subject is not valid.'),
    404: problem('There is no such letter.'),
    422: problem('The letter has no subject to go to.'),
  },
};

type Action = (store: DeadLetterStore, exchange: Exchange, id: string) => Promise<unknown>;

export function letterRoutes(gateway: Gateway): ServiceRoute[] {
  const checkKey = adminKeyCheck(gateway.settings.adminKey);
  const guarded = (method: ServiceRoute['method'], path: string, operation: Operation, act: Action): ServiceRoute => ({
    method,
    path,
    operation: {
      ...operation,
      security: ADMIN_SECURITY,
      responses: {
        404: problem('The gateway has no NATS connection.'),
        ...operation.responses,
        401: problem('The key in X-Dead-Letter-Key, or the bearer token, is missing or wrong.'),
        429: problem('Too many wrong keys. See Retry-After.'),
        503: problem('NATS is away, or cannot do it now.'),
      },
    },
    async serve(exchange, id) {
      checkKey(exchange);
      exchange.json(200, await act(storeOf(gateway), exchange, id).catch(explain));
    },
  });

  return [
    guarded('GET', '/dead-letters', LIST, async (store, exchange) =>
      store.list(wholeNumber(exchange, 'offset', OFFSET), wholeNumber(exchange, 'limit', LIMIT)),
    ),
    guarded('DELETE', '/dead-letters', DRAIN, async (store) => ({ drained: await store.purgeAll() })),
    guarded('POST', '/dead-letters/{id}/replay', REPLAY, async (store, exchange, id) => {
      if (!/^\d+$/.test(id)) throw new Refusal('not_found', "A dead letter's id is a number. List them for their ids.");
      const sequence = Number(id);
      return store.replay(sequence, await chosenSubject(exchange)).catch(async (error: PlantbusError) => {
        if (error.code !== 'NATS_LETTER_NO_SUBJECT') throw error;
        return store.replay(sequence, routedSubject(gateway, (await store.item(sequence)).payload));
      });
    }),
  ];
}

function queryParameter(name: string, description: string, schema: Parameter['schema']): Parameter {
  return { name, in: 'query', description, schema };
}

function storeOf({ nats }: Gateway): DeadLetterStore {
  if (nats instanceof PlantbusError) throw nats;
  if (nats) return nats.deadLetters;
  throw new Refusal('not_found', 'The gateway has no NATS connection, and so no dead letters. Choose one in it.');
}

/** Whoever has the key may read the cause, which a webhook's sender may not. */
function explain(error: unknown): never {
  if (error instanceof Refusal || !(error instanceof PlantbusError)) throw error;
  if (error.code === 'NATS_LETTER_NOT_FOUND') throw new Refusal('not_found', error.message);
  throw new Refusal(error.transient ? 'not_stored' : 'rejected', error.message);
}

function queryValue({ request }: Exchange, name: string): string | null {
  return new URLSearchParams(/\?(.*)/.exec(request.url ?? '')?.[1]).get(name);
}

function wholeNumber(exchange: Exchange, name: string, range: typeof LIMIT): number {
  const text = queryValue(exchange, name) ?? String(range.default);
  const number = /^\d+$/.test(text) ? Number(text) : NaN;
  if (number >= range.minimum && number <= range.maximum) return number;
  const bounds = range === OFFSET ? 'of 0 or more' : `from ${range.minimum} to ${range.maximum}`;
  throw new Refusal('invalid_request', `The ${name} is not valid. Give a whole number ${bounds}.`);
}

async function chosenSubject(exchange: Exchange): Promise<string | undefined> {
  const bytes = await new Promise<Buffer>((onBody, onRefusal) => {
    const onSenderGone = (): void => onRefusal(new Refusal('invalid_request', 'The body is cut short. Send it again.'));
    new BodyReader(exchange.request, MAX_REPLAY_BODY, { onBody, onRefusal, onSenderGone });
  });
  const body = bytes.length === 0 ? undefined : readJson(bytes);
  const subject = queryValue(exchange, 'subject') ?? (isRecord(body) ? body.subject : body);
  if (subject === undefined) return undefined;
  const fault = typeof subject === 'string' ? subjectProblem(subject) : 'is no text';
  if (typeof subject === 'string' && fault === undefined) return subject;
  throw new Refusal('invalid_request', `The subject ${fault}. Give one such as plant.orders.17.`);
}

/** For an event that had no route when it came. A letter does not say on which path, so the paths must agree. */
function routedSubject({ endpoints }: Gateway, envelope: unknown): string {
  const event = isRecord(envelope) ? envelope.event : undefined;
  const subjects =
    typeof event === 'string' ? endpoints.all().flatMap(({ router }) => router(event, envelope) ?? []) : [];
  const [subject, another] = new Set(subjects);
  if (subject !== undefined && another === undefined) return subject;
  throw new Refusal(
    'rejected',
    `The letter has no original subject, and ${subject === undefined ? 'no route' : 'more than one path'} takes its event. Add ?subject= with the subject to publish it to.`,
  );
}
