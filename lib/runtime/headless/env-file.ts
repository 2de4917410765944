/**
 * Reads `.env` files as Docker Compose and python-dotenv do. The dotenv package and Node.js cut a value at any `#`, which
 * silently shortens a secret, and skip a line that they cannot read.
 */
import { readFileSync } from 'node:fs';
import { decodeText } from '../../core/charset';
import { PlantbusError } from '../../core/errors';
import { expandVariables } from '../../settings/variables';

type Environment = Record<string, string | undefined>;

const NOTHING = /[^\S\n]*(?:#.*)?(?:\n|$)/y;
const ASSIGNMENT =
  /[^\S\n]*(?:export[^\S\n]+)?([A-Za-z_][\w.-]*)[^\S\n]*=(?:[^\S\n]*(?:'([^']*)'|"((?:[^"\\]|\\[^])*)")[^\S\n]*(?:#.*)?|(?![^\S\n]*['"‘’“”„])(.*))(?:\n|$)/y;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', '"': '"', '\\': '\\' };

/** Adds the file's variables to the environment, where those that are already set win. */
export function loadEnvFile(file: string, environment: Environment): void {
  const found = new Map<string, string>();
  const lookUp = (name: string): string | undefined => environment[name] ?? found.get(name);
  const text = read(file);
  for (let position = 0; position < text.length;) {
    NOTHING.lastIndex = ASSIGNMENT.lastIndex = position;
    if (NOTHING.test(text)) {
      position = NOTHING.lastIndex;
      continue;
    }
    // The line itself stays out of the message: it may hold a secret.
    const place = `Line ${text.slice(0, position).split('\n').length} of ${file}`;
    const [, name, literal, quoted, bare = ''] = ASSIGNMENT.exec(text) ?? [];
    if (name === undefined) throw invalid(`${place} is not NAME=value. Write it so, with straight quotes in pairs.`);
    position = ASSIGNMENT.lastIndex;

    const value = quoted?.replace(/\\(.)/g, (escape, letter: string) => ESCAPES[letter] ?? escape);
    const expansion =
      literal === undefined ? expandVariables(value ?? bare.replace(/\s#.*/, '').trim(), lookUp) : { text: literal };
    if (expansion.unset !== undefined) {
      throw invalid(`${place} uses a \${variable} that is not set. Set it, or put the value in single quotes.`);
    }
    if (/[\uFFFD\0]/.test(expansion.text)) throw invalid(`${place} is not UTF-8 text. Save the file as UTF-8.`);
    // Settings libraries in Python ignore the case of names.
    found.set(name, expansion.text).set(name.toUpperCase(), expansion.text);
  }
  for (const [name, value] of found) environment[name] ??= value;
}

function read(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw invalid(`${file} cannot be read (${(error as NodeJS.ErrnoException).code}). Check its path and permissions.`);
  }
  // A comment in an old code page does no harm. In a value, the replacement character gives it away.
  const text = decodeText(bytes) ?? bytes.toString();
  // Joined files carry a byte order mark at each seam.
  return text.replace(/\r\n?/g, '\n').replace(/^\uFEFF/gm, '');
}

function invalid(message: string): PlantbusError {
  return new PlantbusError('ENV_FILE_INVALID', message);
}
