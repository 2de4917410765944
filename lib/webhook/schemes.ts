/** How each provider signs a request, and where it puts the event's name and the delivery's id. */
import { type Algorithm, type Claim, missingHeader } from './signature';
import { type HeaderReader, type Source, sourceReader } from './source';

export interface Scheme {
  /** The header that carries the signature, as its provider spells it. */
  header: string;
  /** Without one, the header holds the secret itself. */
  algorithm?: Algorithm;
  claim(request: HeaderReader): Claim;
  key?(secret: string): Buffer;
  event: Source;
  deliveryId: Source;
}

export interface CustomScheme {
  signatureHeader: string;
  signaturePrefix: string;
  signatureEncoding: Algorithm['encoding'];
  signatureHash: string;
  eventPath: string;
  deliveryIdPath: string;
}

const HEX: Algorithm = { hash: 'sha256', encoding: 'hex' };
const BASE64: Algorithm = { hash: 'sha256', encoding: 'base64' };

/** Reads the first of the headers that is there, and refuses the request if none is. */
function required(name: string, alias?: string): (request: HeaderReader) => string {
  const [lowerCase, lowerCaseAlias] = [name.toLowerCase(), alias?.toLowerCase()];
  return (request) => {
    const value = request.header(lowerCase) ?? (lowerCaseAlias && request.header(lowerCaseAlias));
    if (!value) throw missingHeader(name);
    return value;
  };
}

function withPrefix(entries: string[], prefix: string): string[] {
  return entries.filter((entry) => entry.startsWith(prefix)).map((entry) => entry.slice(prefix.length));
}

function bodySignature(header: string, prefix: string, algorithm?: Algorithm): Omit<Scheme, 'event' | 'deliveryId'> {
  const read = required(header);
  return { header, algorithm, claim: (request) => ({ signatures: withPrefix([read(request)], prefix) }) };
}

function hmac(): Scheme {
  const header = 'X-Webhook-Signature';
  const signature = required(header, 'X-Hub-Signature-256');
  return {
    header,
    algorithm: HEX,
    claim: (request) => ({ signatures: [signature(request).replace(/^sha256=/i, '')] }),
    event: sourceReader('event'),
    deliveryId: sourceReader('header:Idempotency-Key'),
  };
}

function github(): Scheme {
  const [name, action] = [sourceReader('header:X-GitHub-Event'), sourceReader('action')];
  return {
    ...bodySignature('X-Hub-Signature-256', 'sha256=', HEX),
    event(request, body) {
      const [event, verb] = [name(request, body), action(request, body)];
      return event !== undefined && verb !== undefined ? `${event}.${verb}` : event;
    },
    deliveryId: sourceReader('header:X-GitHub-Delivery'),
  };
}

function slack(): Scheme {
  const header = 'X-Slack-Signature';
  const [signature, time] = [required(header), required('X-Slack-Request-Timestamp')];
  return {
    header,
    algorithm: HEX,
    claim(request) {
      const signatures = withPrefix([signature(request)], 'v0=');
      const timestamp = time(request);
      return { signatures, preamble: `v0:${timestamp}:`, timestamp };
    },
    event: sourceReader('event.type|command|type'),
    deliveryId: sourceReader('event_id'),
  };
}

function stripe(): Scheme {
  const header = 'Stripe-Signature';
  const signature = required(header);
  return {
    header,
    algorithm: HEX,
    claim(request) {
      const entries = signature(request).split(/, ?/);
      const [timestamp = ''] = withPrefix(entries, 't=');
      return { signatures: withPrefix(entries, 'v1='), preamble: `${timestamp}.`, timestamp };
    },
    event: sourceReader('type'),
    deliveryId: sourceReader('id'),
  };
}

function standard(): Scheme {
  const part = (name: string): ((request: HeaderReader) => string) => required(`webhook-${name}`, `svix-${name}`);
  const [signature, id, time] = [part('signature'), part('id'), part('timestamp')];
  return {
    header: 'webhook-signature',
    algorithm: BASE64,
    claim(request) {
      const signatures = withPrefix(signature(request).split(/,? /), 'v1,');
      const timestamp = time(request);
      return { signatures, preamble: `${id(request)}.${timestamp}.`, timestamp };
    },
    key: (secret) => Buffer.from(secret.replace(/^whsec_/, ''), 'base64'),
    event: sourceReader('type'),
    deliveryId: sourceReader('header:webhook-id|header:svix-id'),
  };
}

export const SCHEMES = {
  hmac,
  github,
  slack,
  stripe,
  standard,
  gitlab: (): Scheme => ({
    ...bodySignature('X-Gitlab-Token', ''),
    event: sourceReader('header:X-Gitlab-Event'),
    deliveryId: sourceReader('header:Idempotency-Key'),
  }),
  shopify: (): Scheme => ({
    ...bodySignature('X-Shopify-Hmac-SHA256', '', BASE64),
    event: sourceReader('header:X-Shopify-Topic'),
    deliveryId: sourceReader('header:X-Shopify-Webhook-Id'),
  }),
  custom: (custom: CustomScheme): Scheme => ({
    ...bodySignature(custom.signatureHeader, custom.signaturePrefix, {
      hash: custom.signatureHash,
      encoding: custom.signatureEncoding,
    }),
    event: sourceReader(custom.eventPath),
    deliveryId: sourceReader(custom.deliveryIdPath),
  }),
} satisfies Record<string, (custom: CustomScheme) => Scheme>;

export type SchemeName = keyof typeof SCHEMES;
