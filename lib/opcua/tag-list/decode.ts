import { UnreadableList } from './tag-row';

const SAVE_AS_CSV = 'Save the sheet as CSV in UTF-8.';
const WORKBOOK_SIGNATURES = [
  [0x50, 0x4b, 0x03, 0x04],
  [0xd0, 0xcf, 0x11, 0xe0],
];
const SNIFFED_BYTES = 2000;

/** The text of a file as spreadsheets save it, with every line ending as `\n`. */
export function decodeText(file: Uint8Array): string {
  if (WORKBOOK_SIGNATURES.some((signature) => startsWith(file, signature))) {
    throw new UnreadableList(1, `This is a workbook, not a CSV file. ${SAVE_AS_CSV}`);
  }
  const text = decode(file)
    .replace(/\r+\n|\r/g, '\n')
    // Files joined end to end have a mark at each seam, and DOS tools end a file with Ctrl-Z.
    .replaceAll('\uFEFF', '')
    .replaceAll('\x1A', '');
  for (const sign of ['\0', '\uFFFD']) {
    const position = text.indexOf(sign);
    if (position < 0) continue;
    const line = text.slice(0, position).split('\n').length;
    throw new UnreadableList(line, `A character is not valid UTF-8, UTF-16 or Windows-1252. ${SAVE_AS_CSV}`);
  }
  return text;
}

function decode(file: Uint8Array): string {
  const utf16 = utf16Order(file);
  if (utf16) return new TextDecoder(utf16).decode(file);

  const text = new TextDecoder('utf-8').decode(file);
  // Windows-1252 text almost never holds a valid UTF-8 sequence, so a file with both is damaged UTF-8.
  const isUtf8 = !text.includes('\uFFFD') || startsWith(file, [0xef, 0xbb, 0xbf]) || /[\u0080-\uFFFC]/.test(text);
  // Without `stream`, some releases of Node.js decode this as Latin-1, which has no euro sign and no dashes.
  return isUtf8 ? text : new TextDecoder('windows-1252').decode(file, { stream: true });
}

/** Without a byte order mark, UTF-16 shows by the zero byte beside each ASCII character. */
function utf16Order(file: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (startsWith(file, [0xff, 0xfe])) return 'utf-16le';
  if (startsWith(file, [0xfe, 0xff])) return 'utf-16be';
  const start = file.subarray(0, SNIFFED_BYTES);
  const isMostlyZero = (parity: number): boolean =>
    start.filter((byte, index) => byte === 0 && index % 2 === parity).length > start.length / 4;
  if (isMostlyZero(1)) return 'utf-16le';
  return isMostlyZero(0) ? 'utf-16be' : undefined;
}

function startsWith(file: Uint8Array, signature: number[]): boolean {
  return signature.every((byte, index) => file[index] === byte);
}
