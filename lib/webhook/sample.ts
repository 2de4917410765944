/** Makes a request that a webhook accepts, as its provider would send it. */
import { createHmac, randomUUID } from 'node:crypto';
import { compileSchema } from '../core/json-schema';
import { isRecord } from '../core/records';
import { splitPath } from '../template/path';
import type { SampleRequest } from './curl';
import type { IntakeSettings } from './intake';
import type { Route } from './routes';
import { exampleOf } from './schema-example';
import { type SchemeName, SCHEMES } from './schemes';

type Headers = Record<string, string>;

interface Sender {
  /** A path in the body, or `header:Name`. */
  eventAt: string;
  /** For a scheme that signs a time: what is signed in front of the body, and the headers that say so. */
  stamp?: { preamble: string; headers: Headers };
  prefix?: string;
}

export function sampleRequest(settings: IntakeSettings & { routes: Route[] }): SampleRequest {
  const { scheme: name, secret, schema, toleranceMs } = settings;
  const { eventAt, stamp, prefix = '' } = sendersOf(settings)[name];
  // An event with no route would leave by the second output, or be refused.
  const event = settings.routes[0]?.event.replaceAll('*', 'test') ?? 'test';
  const headers: Headers = { 'Content-Type': 'application/json' };
  const eventHeader = /^header:(.*)/i.exec(eventAt)?.[1]?.trim();
  if (eventHeader) headers[eventHeader] = event;

  let value: unknown = exampleOf(schema) ?? {};
  if (name === 'hmac') value = { data: {}, ...(isRecord(value) && value), timestamp: new Date().toISOString() };
  if (!eventHeader) value = withValueAt(value, splitPath(eventAt) ?? [], event);
  const body = JSON.stringify(value);
  const request = { headers, body, misfit: schema === undefined ? undefined : compileSchema(schema)(value) };
  if (secret === '') return request;

  const scheme = SCHEMES[name](settings);
  if (!scheme.algorithm) return { ...request, secretHeader: scheme.header };
  const signature = createHmac(scheme.algorithm.hash, scheme.key?.(secret) ?? secret)
    .update((stamp?.preamble ?? '') + body)
    .digest(scheme.algorithm.encoding);
  Object.assign(headers, stamp?.headers, { [scheme.header]: prefix + signature });
  return { ...request, validForMs: stamp && toleranceMs > 0 ? toleranceMs : undefined };
}

function sendersOf({ eventPath, signaturePrefix }: IntakeSettings): Record<SchemeName, Sender> {
  const [time, id] = [String(Math.floor(Date.now() / 1000)), `msg_${randomUUID()}`];
  return {
    hmac: { eventAt: 'event' },
    github: { eventAt: 'header:X-GitHub-Event', prefix: 'sha256=' },
    slack: {
      eventAt: 'event.type',
      prefix: 'v0=',
      stamp: { preamble: `v0:${time}:`, headers: { 'X-Slack-Request-Timestamp': time } },
    },
    stripe: { eventAt: 'type', prefix: `t=${time},v1=`, stamp: { preamble: `${time}.`, headers: {} } },
    standard: {
      eventAt: 'type',
      prefix: 'v1,',
      stamp: { preamble: `${id}.${time}.`, headers: { 'webhook-id': id, 'webhook-timestamp': time } },
    },
    gitlab: { eventAt: 'header:X-Gitlab-Event' },
    shopify: { eventAt: 'header:X-Shopify-Topic' },
    custom: { eventAt: eventPath.split('|', 1)[0]?.trim() ?? '', prefix: signaturePrefix },
  };
}

function withValueAt(target: unknown, [step, ...rest]: string[], value: string): unknown {
  if (step === undefined) return value;
  const record = isRecord(target) ? target : {};
  return { ...record, [step]: withValueAt(record[step], rest, value) };
}
