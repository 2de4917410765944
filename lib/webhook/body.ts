import { decodeText } from '../core/charset';
import { isNestedDeeperThan, parseJson } from '../core/json';
import { setOwn } from '../core/records';
import { invalidPayload } from './refusal';

export const MAX_DEPTH = 100;
export const MAX_FORM_FIELDS = 1000;

const CHARSET = /;\s*charset\s*=\s*["']?([\w.:-]+)/i;
const JSON_MEDIA = /^[^;]*[/+-]json\s*(;|$)/i;
const FORM_MEDIA = /^application\/x-www-form-urlencoded/i;
const TEXT_MEDIA = /^(text\/|[^;]*[/+](xml|yaml|x-ndjson|jwt)\s*(;|$))/i;
const JSON_START = /^\s*[{[]/;
const NOT_JSON = Symbol('not JSON');

export interface Body {
  data: unknown;
  encoding?: 'base64';
}

/** Reads a body as its content type says. */
export function readBody(bytes: Buffer, contentType = ''): Body {
  if (JSON_MEDIA.test(contentType)) return { data: readJson(bytes, contentType) };

  const [isForm, isText] = [FORM_MEDIA.test(contentType), TEXT_MEDIA.test(contentType)];
  const text = isForm || isText || contentType === '' ? decodeText(bytes, charsetOf(contentType)) : undefined;
  // curl labels whatever it posts as a form.
  const json = text === undefined || isText ? NOT_JSON : jsonIfAny(text);
  if (json !== NOT_JSON) return { data: json };
  if (isForm) return { data: readForm(bytes, charsetOf(contentType)) };
  const isBinary = text === undefined || (!isText && (text.includes('\0') || bytes.includes(0)));
  return isBinary ? { data: bytes.toString('base64'), encoding: 'base64' } : { data: text };
}

export function readJson(bytes: Buffer, contentType = ''): unknown {
  const text = decodeText(bytes, charsetOf(contentType));
  if (text === undefined) throw notDecodable();
  checkDepth(text);
  try {
    return parseJson(text);
  } catch (error) {
    // The parser's own message quotes the body, which must stay out of the log.
    const position = /position (\d+)/.exec(String(error))?.[1];
    const where = position === undefined ? '' : ` at character ${Number(position) + 1}`;
    if (text.trim() === '') throw invalidPayload('The body is empty. Send a JSON value.');
    throw invalidPayload(
      `The body is not valid JSON${where}. Send one value, with no comments, trailing commas or NaN.`,
    );
  }
}

function charsetOf(contentType: string): string | undefined {
  return CHARSET.exec(contentType)?.[1];
}

function notDecodable(): Error {
  return invalidPayload('The body is not valid text. Send UTF-8, or name its charset in Content-Type.');
}

function jsonIfAny(text: string): unknown {
  if (!JSON_START.test(text)) return NOT_JSON;
  checkDepth(text);
  try {
    return parseJson(text);
  } catch {
    return NOT_JSON;
  }
}

function checkDepth(text: string): void {
  if (!isNestedDeeperThan(MAX_DEPTH, text)) return;
  throw invalidPayload(`The JSON is nested deeper than ${MAX_DEPTH} levels. Send a flatter structure.`);
}

/** A name that repeats gives a list. GitHub and Slack put their JSON in a field named `payload`. */
function readForm(bytes: Buffer, charset: string | undefined): unknown {
  const pairs = bytes.toString('latin1').split('&', MAX_FORM_FIELDS + 1);
  if (pairs.length > MAX_FORM_FIELDS) {
    throw invalidPayload(`The form has more than ${MAX_FORM_FIELDS} fields. Send JSON instead.`);
  }
  const form: Record<string, string | string[]> = {};
  for (const pair of pairs.filter(Boolean)) {
    const equals = pair.includes('=') ? pair.indexOf('=') : pair.length;
    const name = unescapeField(pair.slice(0, equals), charset);
    const value = unescapeField(pair.slice(equals + 1), charset);
    const earlier = Object.hasOwn(form, name) ? form[name] : undefined;
    if (Array.isArray(earlier)) earlier.push(value);
    else setOwn(form, name, earlier === undefined ? value : [earlier, value]);
  }
  const payload = typeof form.payload === 'string' ? jsonIfAny(form.payload) : NOT_JSON;
  return payload === NOT_JSON ? form : payload;
}

/** `URLSearchParams` knows only UTF-8, and turns any other byte into U+FFFD without a word. */
function unescapeField(escaped: string, charset: string | undefined): string {
  const binary = escaped
    .replaceAll('+', ' ')
    .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  if (!/[\x80-\xff]/.test(binary)) return binary;
  const text = decodeText(Buffer.from(binary, 'latin1'), charset);
  if (text === undefined) throw notDecodable();
  return text;
}
