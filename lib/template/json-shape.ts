/** Finds where the placeholders of a JSON template stand. The dialogs check templates with this too. */
import { PlantbusError, quote } from '../core/errors';
import { parseJson, stringifyJson, syntaxFault } from '../core/json';
import { isRecord } from '../core/records';
import { parseTemplate, type Placeholder } from './placeholders';

export type JsonSegment = string | (Placeholder & { isInString: boolean });

const MAY_BE_JSON = /^\s*[{["]/;
/** `[((level))] text` and `{{ text }}` are plain text, but these openings leave no doubt. */
export const MEANT_AS_JSON = /^\s*(?:\{\s*"|\[\s*[{"])/;
const HEADER_NAME = /^[!-9;-~]+$/;

/** Undefined for plain text. Broken JSON is an error: taken as text, its values would go unescaped. */
export function parseJsonTemplate(template: string): JsonSegment[] | undefined {
  if (!MAY_BE_JSON.test(template)) return undefined;
  const segments = locate(template);
  const sample = segments.map((segment) => (typeof segment === 'string' ? segment : segment.isInString ? 'x' : '""'));
  try {
    JSON.parse(sample.join(''));
    return segments;
  } catch (error) {
    if (!MEANT_AS_JSON.test(template) || segments.every((segment) => typeof segment === 'string')) return undefined;
    throw invalid(`The template starts as JSON but is broken (${syntaxFault(error)}). Correct it.`);
  }
}

/** Each header's name, with the text template of each of its values. */
export function parseHeaderTemplate(template: string): [name: string, values: string[]][] {
  if (template.trim() === '') return [];
  const quoted = parseJsonTemplate(template)?.map((segment) => {
    if (typeof segment === 'string') return segment;
    const text = JSON.stringify(`((${segment.names.join('|')}))`);
    return segment.isInString ? text.slice(1, -1) : text;
  });
  const headers = quoted && parseJson(quoted.join(''));
  if (!isRecord(headers)) throw invalid('The headers are no JSON object. Write them as {"X-Line": "((line))"}.');

  return Object.entries(headers).map(([name, value]) => {
    if (!isHeaderName(name) || name.includes('((')) {
      throw invalid(`${quote(name)} is no header name. Use fixed ASCII text without spaces or colons.`);
    }
    const values: unknown[] = Array.isArray(value) ? value : [value];
    return [name, values.map((each) => (typeof each === 'string' ? each : (stringifyJson(each) ?? '')))];
  });
}

export function isHeaderName(name: string): boolean {
  return HEADER_NAME.test(name);
}

function locate(template: string): JsonSegment[] {
  let isInString = false;
  return parseTemplate(template).map((segment) => {
    if (typeof segment !== 'string') return { ...segment, isInString };
    for (const [token] of segment.matchAll(/\\.|"/gs)) if (token === '"') isInString = !isInString;
    return segment;
  });
}

function invalid(message: string): PlantbusError {
  return new PlantbusError('TEMPLATE_INVALID', message);
}
