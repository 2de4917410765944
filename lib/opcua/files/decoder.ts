import { TextDecoder } from 'node:util';
import { type DecoderStream, getDecoder } from 'iconv-lite';
import { PlantbusError } from '../../core/errors';
import { NONE, plain } from './encodings';

const MINUS = 0x2d;
/** In these U+FFFD is a character like any other, so it cannot be what tells of bad bytes. */
const NATIVE: Record<string, string> = { utf8: 'utf-8', utf16le: 'utf-16le', ucs2: 'utf-16le', utf16be: 'utf-16be' };

/** Decodes a file piece by piece, wherever the pieces were cut. */
export class FileDecoder {
  private decoder: DecoderStream | undefined;
  private held: Buffer = Buffer.alloc(0);
  private bytesSeen = 0;

  constructor(private readonly encoding: string) {}

  write(piece: Buffer): string {
    const bytes = this.held.length > 0 ? Buffer.concat([this.held, piece]) : piece;
    const usable = this.usableLength(bytes);
    this.held = bytes.subarray(usable);
    return usable === 0 ? '' : this.decode(bytes.subarray(0, usable), false);
  }

  end(): string {
    return this.decode(this.held, true);
  }

  private usableLength(bytes: Buffer): number {
    if (!this.decoder && bytes.length < 4) return 0;
    // iconv-lite takes the `-` that ends a run of UTF-7 for a `+` if a piece starts with it.
    if (/utf7/.test(plain(this.encoding)))
      return Math.max(
        0,
        bytes.findLastIndex((byte) => byte !== MINUS),
      );
    return bytes.length;
  }

  private decode(bytes: Buffer, isLast: boolean): string {
    const decoder = (this.decoder ??= strictDecoder(this.encoding, bytes));
    const start = this.bytesSeen;
    this.bytesSeen += bytes.length;
    try {
      return (bytes.length > 0 ? decoder.write(bytes) : '') + ((isLast && decoder.end()) || '');
    } catch {
      const place = isLast ? 'at its end' : `between bytes ${start} and ${this.bytesSeen}`;
      throw new PlantbusError(
        'OPCUA_FILE_UNDECODABLE',
        `The file is not valid ${this.encoding === NONE ? 'UTF-8' : this.encoding} ${place}. ` +
          'Set the encoding in which it was saved, or read it as a buffer.',
      );
    }
  }
}

/** With no encoding set, a byte order mark tells it, as in the files that Windows tools save as "Unicode". */
function strictDecoder(encoding: string, start: Buffer): DecoderStream {
  const mark = start.toString('hex', 0, 4);
  const unmarked = encoding === NONE ? 'utf8' : encoding;
  const byMark = mark.startsWith('feff') ? 'utf-16be' : mark.startsWith('fffe') ? 'utf-16le' : unmarked;
  const isOpen = encoding === NONE || plain(encoding) === 'utf16';
  const isUtf32 = encoding === NONE && (mark === 'fffe0000' || mark === '0000feff');
  const name = isUtf32 ? 'utf-32' : isOpen ? byMark : encoding;
  const native = NATIVE[plain(name)];
  if (native) {
    const decoder = new TextDecoder(native, { fatal: true });
    return { write: (bytes) => decoder.decode(bytes, { stream: true }), end: () => decoder.decode() };
  }
  return /^(utf|unicode|ucs|cesu|base64|hex)/.test(plain(name)) ? statefulDecoder(name) : codePageDecoder(name);
}

function statefulDecoder(name: string): DecoderStream {
  const decoder = getDecoder(name);
  const unit = /^(utf32|ucs4)/.test(plain(name)) ? 4 : plain(name) === 'utf16' ? 2 : 1;
  let length = 0;
  return {
    write(bytes) {
      length += bytes.length;
      return exact(decoder.write(bytes));
    },
    // iconv-lite drops the bytes of a last, incomplete unit without a word.
    end: () => exact(decoder.end() || '', length % unit === 0),
  };
}

/**
 * Gives iconv-lite whole characters only. When it carries the start of a character beyond U+FFFF over to the next
 * piece, as in GB18030 and Big5, its buffer is too short and it drops the end of that piece.
 */
function codePageDecoder(name: string): DecoderStream {
  let tail: Buffer = Buffer.alloc(0);
  return {
    write(piece) {
      const bytes = tail.length > 0 ? Buffer.concat([tail, piece]) : piece;
      for (let end = bytes.length; ; end--) {
        const decoder = getDecoder(name);
        const text = exact(decoder.write(bytes.subarray(0, end)));
        tail = bytes.subarray(end);
        if (!decoder.end()) return text;
      }
    },
    end: () => exact('', tail.length === 0),
  };
}

function exact(text: string, isWhole = true): string {
  if (!isWhole || text.includes('\uFFFD')) throw new RangeError('not decodable');
  return text;
}
