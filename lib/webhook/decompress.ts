import { brotliDecompressSync, inflateRawSync, unzipSync } from 'node:zlib';
import { quote } from '../core/errors';
import { invalidPayload, Refusal, tooLarge } from './refusal';

type Decompressor = (bytes: Buffer, options: { maxOutputLength: number }) => Buffer;

const DECOMPRESSORS = new Map<string, Decompressor>([
  ['gzip', unzipSync],
  ['x-gzip', unzipSync],
  // RFC 9110 section 8.4.1.2: some senders leave out the zlib wrapper.
  ['deflate', (bytes, options) => (hasZlibHeader(bytes) ? unzipSync : inflateRawSync)(bytes, options)],
  ['br', brotliDecompressSync],
]);

function hasZlibHeader(bytes: Buffer): boolean {
  return bytes.length >= 2 && (bytes.readUInt8(0) & 0x0f) === 8 && bytes.readUInt16BE(0) % 31 === 0;
}

/** Stops at `maxBytes` of output, so a compression bomb costs no more than a plain body. */
export function decompress(bytes: Buffer, contentEncoding: string | undefined, maxBytes: number): Buffer {
  const encoding = contentEncoding?.toLowerCase();
  // Senders confuse this header with the charset.
  if (encoding === undefined || /^(identity|utf-?8)$/.test(encoding)) return bytes;
  const decompressor = DECOMPRESSORS.get(encoding);
  if (!decompressor) {
    const detail = `The Content-Encoding ${quote(encoding, 40)} is not supported. Use gzip, deflate, br or none.`;
    throw new Refusal('unsupported_encoding', detail, ['Accept-Encoding', 'gzip, deflate, br']);
  }
  try {
    return decompressor(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(maxBytes);
    throw invalidPayload(`The body is not valid ${encoding} data. Compress it as Content-Encoding says.`);
  }
}
