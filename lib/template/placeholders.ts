/** `((a|b))` has the names `a` and `b`: the first that is present gives the value. */
export interface Placeholder {
  names: string[];
}

export type Segment = string | Placeholder;

const PLACEHOLDER = /\(\(([^()]+)\)\)/g;

/** Cuts a template into literal text and placeholders. Brackets around no name are literal text. */
export function parseTemplate(template: string): Segment[] {
  const segments: Segment[] = [];
  let literalStart = 0;
  for (const match of template.matchAll(PLACEHOLDER)) {
    const names = (match[1] ?? '').split('|').map((name) => name.trim());
    if (names.includes('')) continue;
    if (match.index > literalStart) segments.push(template.slice(literalStart, match.index));
    segments.push({ names });
    literalStart = match.index + match[0].length;
  }
  if (literalStart < template.length) segments.push(template.slice(literalStart));
  return segments;
}

/** Each name that the template uses, once, in order of appearance. */
export function placeholderNames(template: string): string[] {
  return [...new Set(parseTemplate(template).flatMap((segment) => (typeof segment === 'string' ? [] : segment.names)))];
}
