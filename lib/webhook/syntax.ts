/** Parses the settings that point into a request. The dialog runs this too, and shows what it throws. */
import { quote } from '../core/errors';
import { type PathReader, pathReader, splitPath } from '../template/path';
import { parseTemplate } from '../template/placeholders';

export const HEADER_NAME = /^[\w!#$%&'*+.^`~-]+$/;

const ENVELOPE_FIELD = /^(data|event|timestamp|request_id|schema_version)\b/;

/** `data.id`, `header:X-Event`, or several such separated by `|`. Gives a lower-case name for each header. */
export function parseSource(description: string): (string | PathReader)[] {
  if (description === '') return [];
  return description.split('|').map((each) => {
    const name = /^\s*header:(.*)$/i.exec(each)?.[1]?.trim();
    if (name === undefined) return parsePath(each.trim());
    if (!HEADER_NAME.test(name)) throw new Error(`${quote(name)} is no header name`);
    return name.toLowerCase();
  });
}

/** Gives the literal text, and for each placeholder the readers of its alternatives. */
export function parseSubject(template: string): (string | PathReader[])[] {
  const segments = parseTemplate(template);
  const sample = segments.map((segment) => (typeof segment === 'string' ? segment : 'value')).join('');
  if (/\(\(|\)\)/.test(sample)) throw new Error('a placeholder is written ((data.name))');
  if (/[*>\s\p{Cc}]/u.test(sample) || sample.split('.').includes('')) {
    throw new Error('a subject has no spaces, wildcards or empty levels');
  }
  return segments.map((segment) => (typeof segment === 'string' ? segment : segment.names.map(parseEnvelopePath)));
}

function parseEnvelopePath(path: string): PathReader {
  if (ENVELOPE_FIELD.test(path)) return parsePath(path);
  throw new Error(`the envelope has no ${quote(path)}. A field of the event's data is written ((data.${path}))`);
}

function parsePath(path: string): PathReader {
  const steps = splitPath(path);
  if (!steps) throw new Error(`${quote(path)} is no path, such as data.id`);
  return pathReader(steps);
}
