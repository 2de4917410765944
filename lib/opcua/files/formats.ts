/** Turns the pieces of a file into payloads. */
import { FileDecoder } from './decoder';
import { NONE } from './encodings';
import { MAX_HELD_CHARACTERS } from './limits';

export type Pieces = AsyncIterable<Buffer>;

export async function wholeFile(
  pieces: Pieces,
  format: 'buffer' | 'utf8' | 'lines',
  encoding: string,
): Promise<unknown> {
  if (format === 'buffer') {
    const all: Buffer[] = [];
    for await (const piece of pieces) all.push(piece);
    return Buffer.concat(all);
  }
  const decoder = new FileDecoder(encoding);
  let text = '';
  for await (const piece of pieces) text += decoder.write(piece);
  text += decoder.end();
  if (format === 'utf8') return text;
  const lines = text.split(/\r\n|\n|\r/);
  if (lines.at(-1) === '') lines.pop();
  return lines;
}

/** Bytes with no encoding, else whole lines with their ends. Joined, they are the file. An empty file has one chunk. */
export async function* chunksOf(
  pieces: Pieces,
  encoding: string,
): AsyncGenerator<{ payload: Buffer | string; isLast: boolean }> {
  let held: Buffer | string | undefined;
  for await (const chunk of encoding === NONE ? pieces : wholeLines(pieces, encoding)) {
    if (held !== undefined) yield { payload: held, isLast: false };
    held = chunk;
  }
  yield { payload: held ?? (encoding === NONE ? Buffer.alloc(0) : ''), isLast: true };
}

async function* wholeLines(pieces: Pieces, encoding: string): AsyncGenerator<string> {
  const decoder = new FileDecoder(encoding);
  let unfinished = '';
  /** Kept for the next piece: a CR, which an LF may follow, or the first half of a character. */
  let undecided = '';
  for await (const piece of pieces) {
    const decoded = undecided + decoder.write(piece);
    undecided = /[\r\uD800-\uDBFF]/.test(decoded.slice(-1)) ? decoded.slice(-1) : '';
    const text = decoded.slice(0, decoded.length - undecided.length);
    const afterLines = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1;
    const end = afterLines === 0 && unfinished.length > MAX_HELD_CHARACTERS ? text.length : afterLines;
    if (end > 0) yield unfinished + text.slice(0, end);
    unfinished = end > 0 ? text.slice(end) : unfinished + text;
  }
  const rest = unfinished + undecided + decoder.end();
  if (rest !== '') yield rest;
}
