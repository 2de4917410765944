import { ackMode, enabled } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig, type Problem, problemFrom, problemIf } from '../../../lib/settings/node-config';
import { parseRate } from '../../../lib/webhook/rate';
import { HEADER_NAME, parseSource, parseSubject } from '../../../lib/webhook/syntax';
import { normalizePath } from '../../../lib/webhook/url-path';

const MIN_HMAC_SECRET = 32;
/** The largest message that a NATS server can be set to take. */
const MAX_BODY_BYTES = 64 * 1024 * 1024;

export const webhookInConfig = defineConfig({
  type: 'webhook-in',
  fields: {
    gateway: field.reference('webhook-gateway', { required: false }),
    path: field.text({ default: '/webhook' }),
    scheme: field.choice(['hmac', 'github', 'slack', 'stripe', 'standard', 'gitlab', 'shopify', 'custom']),
    secret: field.secret({ mayBeUnset: true }),
    previousSecret: field.secret({ mayBeUnset: true }),
    allowUnsigned: field.flag(false),
    toleranceMs: field.duration({ default: 300_000 }),
    signatureHeader: field.text({ default: 'X-Signature' }),
    signaturePrefix: field.text(),
    signatureEncoding: field.choice(['hex', 'base64']),
    signatureHash: field.choice(['sha256', 'sha1', 'sha384', 'sha512']),
    eventPath: field.text({ default: 'event' }),
    deliveryIdPath: field.text(),
    schema: field.json(),
    routes: field.list(
      field.group({ event: field.text({ required: true }), subject: field.text({ required: true }) }),
      { keyed: { key: 'event', value: 'subject' } },
    ),
    unrouted: field.choice(['output', 'refuse']),
    maxBytes: field.integer({ default: 1_048_576, min: 1, max: MAX_BODY_BYTES }),
    rateLimit: field.text({ default: '60/minute' }),
    bodyTimeoutMs: field.duration({ default: 10_000, min: 1 }),
    timeoutMs: field.duration({ default: 5000, min: 1 }),
    ackMode,
    enabled,
  },
  check: (settings) => [
    ...problemFrom('path', () => normalizePath(settings.path)),
    ...problemIf(
      settings.secret === '' && settings.previousSecret === '' && !settings.allowUnsigned,
      'secret',
      'is not set, so anyone could send events. Set it or the variable that secretEnv names, or turn on allowUnsigned',
    ),
    ...secretProblems('secret', settings.secret, settings.scheme),
    ...secretProblems('previousSecret', settings.previousSecret, settings.scheme),
    ...problemIf(!HEADER_NAME.test(settings.signatureHeader), 'signatureHeader', 'must be the name of an HTTP header'),
    ...problemFrom('eventPath', () => parseSource(settings.eventPath)),
    ...problemFrom('deliveryIdPath', () => parseSource(settings.deliveryIdPath)),
    ...settings.routes.flatMap(({ subject }, index) =>
      problemFrom(`routes[${index}].subject`, () => parseSubject(subject)),
    ),
    ...problemFrom('rateLimit', () => parseRate(settings.rateLimit)),
  ],
});

function secretProblems(name: string, secret: string, scheme: string): Problem[] {
  if (secret === '') return [];
  if (scheme === 'standard') {
    return problemIf(!/^(whsec_)?[A-Za-z\d+/]{8,}={0,2}$/.test(secret), name, 'must be whsec_ followed by base64');
  }
  const isShort = scheme === 'hmac' && secret.length < MIN_HMAC_SECRET;
  return problemIf(isShort, name, `must have ${MIN_HMAC_SECRET} characters or more`);
}
