import type { IncomingHttpHeaders } from 'node:http';
import { compileSchema, type SchemaCheck } from '../core/json-schema';
import { isRecord } from '../core/records';
import { readBody, readJson } from './body';
import { decompress } from './decompress';
import { createEnvelope, type Envelope, envelopeFromBody } from './envelope';
import type { Exchange } from './exchange';
import { invalidPayload } from './refusal';
import { type CustomScheme, type Scheme, type SchemeName, SCHEMES } from './schemes';
import { checkAge, type Claim, isSameSecret, isSignedBy, wrongSignature } from './signature';
import { UNKNOWN } from './slug';

export interface IntakeSettings extends CustomScheme {
  scheme: SchemeName;
  secret: string;
  previousSecret: string;
  toleranceMs: number;
  schema: unknown;
  maxBytes: number;
}

export interface Reading {
  envelope: Envelope;
  /** The sender's id of this delivery, if it gave one. */
  deliveryId: string | undefined;
}

const SECRET_HEADER =
  /auth(?!or\b)|cookie|secret|token|signature|hmac|passw|credential|assertion|jwt|(?<!idempotency|event)-key|apikey/;

/** Turns a request's headers and bytes into an event, or throws the refusal. */
export class Intake {
  readonly scheme: Scheme;
  private readonly secrets: string[];
  private readonly keys: Buffer[];
  private readonly signatureHeader: string;
  private readonly checkSchema: SchemaCheck | undefined;

  constructor(private readonly settings: IntakeSettings) {
    this.scheme = SCHEMES[settings.scheme](settings);
    this.signatureHeader = this.scheme.header.toLowerCase();
    this.secrets = [settings.secret, settings.previousSecret].filter(Boolean);
    this.keys = this.secrets.map((secret) => this.scheme.key?.(secret) ?? Buffer.from(secret));
    this.checkSchema = settings.schema === undefined ? undefined : compileSchema(settings.schema);
  }

  get isSigned(): boolean {
    return this.keys.length > 0;
  }

  /** Needs only the headers, so the body of an unsigned request is never collected. */
  claimOf(exchange: Exchange): Claim | undefined {
    return this.isSigned ? this.scheme.claim(exchange) : undefined;
  }

  /** Gives the body decompressed. Nothing interprets its bytes before the signature has passed. */
  verify(exchange: Exchange, claim: Claim | undefined, bytes: Buffer): Buffer {
    if (claim) {
      const { algorithm, header } = this.scheme;
      const passes = (key: Buffer): boolean =>
        algorithm ? isSignedBy(key, claim, bytes, algorithm) : claim.signatures.some((each) => isSameSecret(each, key));
      if (!this.keys.some(passes)) throw wrongSignature(header);
      if (claim.timestamp !== undefined) checkAge(claim.timestamp, this.settings.toleranceMs);
    }
    return decompress(bytes, exchange.header('content-encoding'), this.settings.maxBytes);
  }

  read(exchange: Exchange, bytes: Buffer): Reading | { challenge: string } {
    const contentType = exchange.header('content-type');
    if (this.settings.scheme === 'hmac') {
      const body = readJson(bytes, contentType);
      return this.complete(exchange, body, envelopeFromBody(body, exchange.requestId));
    }
    const { data, encoding } = readBody(bytes, contentType);
    const isHandshake = this.settings.scheme === 'slack' && isRecord(data) && data.type === 'url_verification';
    if (isHandshake && typeof data.challenge === 'string') return { challenge: data.challenge };

    const event = this.scheme.event(exchange, data) ?? UNKNOWN;
    const envelope = createEnvelope(event, data, new Date().toISOString(), exchange.requestId);
    if (encoding) envelope.encoding = encoding;
    return this.complete(exchange, data, envelope);
  }

  /** A signature counts as a secret too: with the body, it lets a reader of the message send the request again. */
  withoutSecrets(headers: IncomingHttpHeaders): IncomingHttpHeaders {
    const kept: IncomingHttpHeaders = {};
    for (const name in headers) {
      const value = headers[name];
      const isSecret =
        name === this.signatureHeader || SECRET_HEADER.test(name) || this.secrets.includes(String(value));
      if (!isSecret) kept[name] = value;
    }
    return kept;
  }

  private complete(exchange: Exchange, body: unknown, envelope: Envelope): Reading {
    const problem = this.checkSchema?.(body);
    if (problem) throw invalidPayload(`The body does not fit the schema: ${problem}. Correct it and send it again.`);
    return { envelope, deliveryId: this.scheme.deliveryId(exchange, body) };
  }
}
