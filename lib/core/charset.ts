import { isUtf8 } from 'node:buffer';
import { decode, encodingExists } from 'iconv-lite';

const REPLACEMENT = '\uFFFD';
/** iconv-lite knows these as encodings too. */
const NO_CHARSET = /base.?64|hex/i;

/** The longer marks come first, since UTF-32LE's starts with UTF-16LE's. */
const BYTE_ORDER_MARKS: [hex: string, charset: string][] = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/**
 * Decodes text without guessing a code page, and gives undefined for bytes that it cannot decode exactly. Valid UTF-8
 * outranks a declared 8-bit charset, which HTTP clients add by default whatever they send.
 */
export function decodeText(bytes: Buffer, declared?: string): string | undefined {
  const wide = wideCharset(bytes, declared);
  if (wide === undefined && isUtf8(bytes)) {
    return bytes.toString('utf8', bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0);
  }
  const charset = wide ?? declared;
  if (charset === undefined || NO_CHARSET.test(charset) || !encodingExists(charset)) return undefined;
  const text = decode(bytes, charset);
  return text.includes(REPLACEMENT) ? undefined : text;
}

/** Without a mark, the zero bytes of a first ASCII character tell width and order, as in RFC 4627 section 3. */
function wideCharset(bytes: Buffer, declared: string | undefined): string | undefined {
  const [first = 0, second, third, fourth] = [bytes[0], bytes[1], bytes[2], bytes[3]];
  if (bytes.length % 2 !== 0 || bytes.length === 0) return undefined;
  if (first === 0 || first >= 0xfe) {
    const start = bytes.toString('hex', 0, 4);
    const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark));
    if (marked) return marked[1];
  }
  if (first === 0) return second === 0 ? 'utf-32be' : 'utf-16be';
  if (second === 0) return third === 0 && fourth === 0 ? 'utf-32le' : 'utf-16le';
  return declared !== undefined && /^utf-?(16|32)[lb]e$/i.test(declared) && !isUtf8(bytes) ? declared : undefined;
}
