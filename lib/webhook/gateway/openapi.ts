/** The OpenAPI 3.1 description of a gateway, built from the routes that it serves. */
import { isRecord } from '../../core/records';
import { version } from '../../core/version';
import type { Endpoint } from '../endpoint';
import { MAX_EVENT_LENGTH } from '../envelope';

type Schema = Record<string, unknown>;
type Content = Record<string, { schema: unknown }>;

export interface Answer {
  description: string;
  content?: Content;
}

export interface Parameter {
  name: string;
  in: 'header' | 'query' | 'path';
  description: string;
  required?: boolean;
  schema: Schema;
}

export interface Operation {
  summary: string;
  description?: string;
  parameters?: Parameter[];
  requestBody?: { required: boolean; content: Content };
  security?: Record<string, []>[];
  responses: Record<number, Answer>;
}

export interface Description {
  openapi: string;
  info: { title: string; version: string };
  servers: [{ url: string }];
  paths: Record<string, Record<string, Operation>>;
  components: Schema;
}

export const TEXT: Schema = { type: 'string' };
export const COUNT: Schema = { type: 'integer', minimum: 0 };
export const FLAG: Schema = { type: 'boolean' };
export const TEXTS: Schema = { type: 'array', items: TEXT };
export const ADMIN_SECURITY: Record<string, []>[] = [{ deadLetterKey: [] }, { bearer: [] }];

const SECURITY_SCHEMES = {
  deadLetterKey: { type: 'apiKey', in: 'header', name: 'X-Dead-Letter-Key' },
  bearer: { type: 'http', scheme: 'bearer' },
};

const HMAC_BODY = object({
  event: { type: 'string', minLength: 1, maxLength: MAX_EVENT_LENGTH },
  data: { type: 'object' },
  timestamp: { type: 'string', format: 'date-time' },
});

export function object(properties: Record<string, Schema>): Schema {
  return { type: 'object', required: Object.keys(properties), properties };
}

export function answer(description: string, schema: Schema, type = 'application/json'): Answer {
  return { description, content: { [type]: { schema } } };
}

export function problem(description: string): Answer {
  return answer(description, object({ detail: TEXT, request_id: TEXT }));
}

export function describeGateway(
  title: string,
  publicUrl: string,
  endpoints: Endpoint[],
  routes: { method: string; path: string; operation: Operation }[],
): Description {
  const paths: Description['paths'] = {};
  for (const endpoint of endpoints) paths[endpoint.path] = { post: describeEndpoint(endpoint) };
  for (const { method, path, operation } of routes) (paths[path] ??= {})[method.toLowerCase()] = operation;
  return {
    openapi: '3.1.0',
    info: { title, version },
    servers: [{ url: publicUrl.replace(/\/+$/, '') || '/' }],
    paths,
    components: { securitySchemes: SECURITY_SCHEMES },
  };
}

function describeEndpoint({ settings, intake }: Endpoint): Operation {
  const events = settings.routes.map(({ event }) => event);
  const signature: Parameter = {
    name: intake.scheme.header,
    in: 'header',
    required: true,
    description: `Proves the sender, by the ${settings.scheme} scheme.`,
    schema: TEXT,
  };
  const requestId: Parameter = {
    name: 'X-Request-ID',
    in: 'header',
    description: 'Repeated in the answer and in the event: 1 to 128 letters, digits, - or _.',
    schema: TEXT,
  };
  const accepted = settings.ackMode === 'flow' ? 'The event is stored.' : 'The event is received.';
  return {
    summary: `Receives a webhook (${settings.scheme}).`,
    ...(events.length > 0 && { description: `Events with a route: ${events.join(', ')}.` }),
    parameters: intake.isSigned ? [signature, requestId] : [requestId],
    requestBody: { required: true, content: describeBody(settings.scheme === 'hmac', settings.schema) },
    responses: {
      ...(settings.scheme === 'slack'
        ? { 200: { description: accepted } }
        : { 202: answer(accepted, object({ status: { const: 'accepted' }, event: TEXT, request_id: TEXT })) }),
      401: problem('The signature is missing, wrong or too old.'),
      408: problem(`The body did not arrive within ${settings.bodyTimeoutMs} ms.`),
      413: problem(`The body is larger than ${settings.maxBytes} bytes, or too large to be stored.`),
      415: problem('The Content-Encoding is not gzip, deflate or br.'),
      422: problem('The body is not valid, or the event is refused.'),
      429: problem(`Too many requests (limit: ${settings.rateLimit}). See Retry-After.`),
      503: problem('The event could not be stored now. See Retry-After.'),
    },
  };
}

function describeBody(isEnvelope: boolean, schema: unknown): Content {
  // A schema's references start from its own root, and would point at nothing inside this document.
  const own = isRecord(schema) && !JSON.stringify(schema).includes('"$ref"') ? schema : undefined;
  if (isEnvelope) return { 'application/json': { schema: own ? { allOf: [HMAC_BODY, own] } : HMAC_BODY } };
  return { 'application/json': { schema: own ?? {} }, '*/*': { schema: {} } };
}
