/** Text in a file. Nothing is ever replaced by `?` or U+FFFD: what does not fit is an error. */
import { encode, encodingExists, getDecoder } from 'iconv-lite';
import { PlantbusError, quote } from '../../core/errors';
import { stringifyJson } from '../../core/json';

export const NONE = 'none';

const BYTE_ORDER_MARK = '\uFEFF';
/** Japanese code pages have these two in the places of the backslash and the tilde, and they read back as those. */
const SAME_BYTE: Record<string, string> = { '¥': '\\', '‾': '~' };

export function checkedEncoding(name: unknown, where: string): string {
  if (typeof name === 'string' && (name === NONE || (encodingExists(name) && plain(name) !== 'internal'))) return name;
  const given = typeof name === 'string' ? `is ${quote(name)}, which is not known` : 'is not set';
  const message = `${where} ${given}. Use a name such as utf8, utf-16le, windows-1252, Shift_JIS or GBK, or none.`;
  throw new PlantbusError('OPCUA_FILE_ENCODING_UNKNOWN', message);
}

/** The bytes to write for a payload. */
export function bytesOfPayload(payload: unknown, encoding: string, isAppend: boolean): Uint8Array {
  if (ArrayBuffer.isView(payload)) return new Uint8Array(payload.buffer, payload.byteOffset, payload.byteLength);
  if (payload instanceof ArrayBuffer) return new Uint8Array(payload);
  const text = textOf(payload);
  const name = encoding === NONE ? 'utf8' : encoding;
  if (isAppend && /^(utf16|utf32|ucs4)$/.test(plain(name))) {
    const message = `Appending in ${name} would put a byte order mark in mid-file. Name the file's order, as in utf-16le.`;
    throw new PlantbusError('OPCUA_FILE_ENCODING_UNKNOWN', message);
  }
  const bytes = encode(text, name);
  if (/^(hex|base64)$/.test(plain(name))) checkDigits(text, bytes, name);
  else checkCharacters(text, bytes, name);
  return bytes;
}

/** The name as iconv-lite looks it up. */
export function plain(name: string): string {
  return name.toLowerCase().replace(/[^0-9a-z]/g, '');
}

function textOf(payload: unknown): string {
  if (typeof payload === 'string') return payload;
  if (typeof payload === 'number' || typeof payload === 'boolean' || typeof payload === 'bigint')
    return String(payload);
  let json: string | undefined;
  try {
    json = payload === null ? undefined : stringifyJson(payload);
  } catch {
    throw new PlantbusError('OPCUA_FILE_PAYLOAD_INVALID', 'msg.payload refers to itself. Send plain JSON.');
  }
  if (json !== undefined) return json;
  const message = 'The message has no payload to write. To empty the file, send empty text.';
  throw new PlantbusError('OPCUA_FILE_PAYLOAD_INVALID', message);
}

function checkDigits(text: string, bytes: Buffer, name: string): void {
  const isHex = plain(name) === 'hex';
  const digits = (value: string): string => (isHex ? value.toLowerCase() : value.replace(/[\s=]/g, ''));
  if (digits(bytes.toString(isHex ? 'hex' : 'base64')) === digits(text)) return;
  const message = `msg.payload is not valid ${name}, so nothing was written. Correct it, or choose another encoding.`;
  throw new PlantbusError('OPCUA_FILE_UNENCODABLE', message);
}

function checkCharacters(text: string, bytes: Buffer, name: string): void {
  const decoder = getDecoder(name, { stripBOM: false });
  const decoded = decoder.write(bytes) + (decoder.end() || '');
  const back = decoded.length > text.length && decoded.startsWith(BYTE_ORDER_MARK) ? decoded.slice(1) : decoded;
  const length = back === text ? 0 : text.length;
  let at = text.search(/\p{Surrogate}/u);
  for (let index = 0; at < 0 && index < length; index++) {
    if (back[index] !== text[index] && back[index] !== (SAME_BYTE[text[index] as string] ?? '')) at = index;
  }
  if (at < 0) return;
  const point = text.codePointAt(at) ?? 0;
  const character = `${quote(String.fromCodePoint(point))} (U+${point.toString(16).toUpperCase().padStart(4, '0')})`;
  throw new PlantbusError(
    'OPCUA_FILE_UNENCODABLE',
    `${name} has no ${character}, which is in line ${text.slice(0, at).split('\n').length}, so nothing was written. ` +
      'Replace it, or choose another encoding.',
  );
}
