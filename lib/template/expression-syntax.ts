/** Finds the `{{ expressions }}` in a field. The dialogs check fields with this too. */
import { messageOf, quote } from '../core/errors';
import { parseJson } from '../core/json';
import { type Problem, problemFrom } from '../settings/node-config';
import { MEANT_AS_JSON } from './json-shape';

export type Piece = string | { source: string };

/** What a field stands for. In `json`, each expression is a mark within a string. */
export type Shape =
  | { kind: 'text'; pieces: Piece[] }
  | { kind: 'expression'; source: string }
  | { kind: 'json'; tree: unknown; sources: string[] };

/** Unicode noncharacters, which no text holds. A bare mark stood outside any string. */
export const TEXT_MARK = /\uFDD0(\d+)\uFDD1/;
export const BARE_MARK = /^\uFDD2\uFDD0(\d+)\uFDD1$/;

const QUOTED = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`/s.source;
const COMMENT = /\/\*.*?\*\//s.source;
/** A slash divides, except where an operand is due. */
const REGEX = /(?<=[(,>=]\s*)\/(?:[^/\\\n]|\\.)+\//.source;
const OPAQUE = `${QUOTED}|${COMMENT}|${REGEX}`;
/** `[{{ level }}] text` opens as a list of objects does. */
const LABELLED_TEXT = /^\[\s*\{\{.*\}\}[^[\]{}]*\]\s*[^\s,\]}]/s;

/** Cuts a field into literal text and expressions. Braces within an expression's strings and objects belong to it. */
export function parsePieces(template: string): Piece[] {
  const pieces: Piece[] = [];
  let at = 0;
  for (let start; (start = template.indexOf('{{', at)) !== -1;) {
    const end = closingOf(template, start + 2);
    const source = template.slice(start + 2, end).trim();
    if (source === '') throw new Error('{{ }} holds no expression');
    if (start > at) pieces.push(template.slice(at, start));
    pieces.push({ source });
    at = end + 2;
  }
  if (at < template.length) pieces.push(template.slice(at));
  return pieces;
}

function closingOf(template: string, from: number): number {
  const tokens = new RegExp(`\\\\.|${OPAQUE}|[{}]`, 'gs');
  tokens.lastIndex = from;
  let depth = 0;
  for (const { 0: token, index } of template.matchAll(tokens)) {
    if (token === '{') depth++;
    else if (token === '}' && depth > 0) depth--;
    else if (token === '}' && template[index + 1] === '}') return index;
  }
  throw new Error(`${quote(template.slice(from - 2), 40)} has no closing }}`);
}

/** The expression without its strings, comments and regular expressions. */
export function codeOf(source: string): string {
  return source.replace(new RegExp(OPAQUE, 'gs'), ' ');
}

/** Text, unless the field is one expression. */
export function textShape(template: string): Shape {
  const pieces = parsePieces(template);
  const [only, ...others] = pieces.filter((piece) => typeof piece !== 'string' || piece.trim() !== '');
  return typeof only === 'object' && others.length === 0 ? { kind: 'expression', ...only } : { kind: 'text', pieces };
}

/** JSON with expressions for values, or within its strings. */
export function jsonShape(template: string): Shape {
  const sources: string[] = [];
  let isInString = false;
  const marked = parsePieces(template).map((piece) => {
    if (typeof piece === 'string') {
      for (const [token] of piece.matchAll(/\\.|"/gs)) if (token === '"') isInString = !isInString;
      return piece;
    }
    const mark = `\uFDD0${sources.push(isInString ? unescaped(piece.source) : piece.source) - 1}\uFDD1`;
    return isInString ? mark : `"\uFDD2${mark}"`;
  });
  try {
    return { kind: 'json', tree: parseJson(marked.join('')), sources };
  } catch (error) {
    const reason = messageOf(error).replace(/"?\uFDD2?\uFDD0\d+\uFDD1"?/g, '{{ }}');
    throw new Error(`it is no JSON (${reason})`, { cause: error });
  }
}

/** An expression within a JSON string may have its quotes escaped, as it has in a template saved as an object. */
function unescaped(source: string): string {
  return /^[^"]*\\"/.test(source) ? source.replace(/\\(["\\])/g, '$1') : source;
}

/** As `textShape`, but JSON is taken as what it says. `007` and `1.10` stay text, since a number would lose digits. */
export function valueShape(template: string): Shape {
  const shape = textShape(template);
  const text = template.trim();
  if (shape.kind === 'expression') return shape;
  if (/^(?:true|false|null)$/.test(text) || (Number.isFinite(Number(text)) && String(Number(text)) === text)) {
    return jsonShape(text);
  }
  if (!/^[{[]/.test(text)) return shape;
  try {
    return jsonShape(text);
  } catch (error) {
    if (MEANT_AS_JSON.test(text) && !LABELLED_TEXT.test(text)) throw error;
    return shape;
  }
}

export function sourcesOf(shape: Shape): string[] {
  if (shape.kind === 'json') return shape.sources;
  if (shape.kind === 'expression') return [shape.source];
  return shape.pieces.flatMap((piece) => (typeof piece === 'string' ? [] : piece.source));
}

/** Runs JSONata's parser, which throws plain objects. */
export function parseWith<T>(parse: (source: string) => T, source: string): T {
  try {
    return parse(source);
  } catch (thrown) {
    throw new Error(`${quote(source, 60)} is no JSONata (${jsonataMessage(thrown)})`, { cause: thrown });
  }
}

export function jsonataMessage(thrown: unknown): string {
  const { message } = Object(thrown) as { message?: unknown };
  return typeof message === 'string' ? message : String(thrown);
}

/** For `check`. The editor has JSONata as a global. The runtime has not, and finds those faults when it compiles. */
export function expressionProblems(field: string, template: string, shapeOf: (text: string) => Shape): Problem[] {
  const { jsonata } = globalThis as { jsonata?: (source: string) => unknown };
  return problemFrom(field, () => {
    for (const source of sourcesOf(shapeOf(template))) if (jsonata) parseWith(jsonata, source);
  });
}
