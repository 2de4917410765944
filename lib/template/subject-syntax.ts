import { parseTemplate } from './placeholders';

/** A server drops the connection at a protocol line above 4096 bytes, and that line may hold two subjects. */
export const MAX_SUBJECT_BYTES = 2000;

const NOT_IN_TOKEN = /[.*>%\s\p{Cc}\p{Cs}]/gu;
const NOT_IN_SUBJECT = /[\s\p{Cc}\p{Cs}]/u;
const EMPTY_LEVEL = /^\.|\.\.|\.$/;
const WILDCARD_LEVEL = /(?:^|\.)[*>](?:\.|$)/;

/** Makes any text one level of a subject. Different texts give different tokens. */
export function escapeToken(text: string): string {
  return text.replace(NOT_IN_TOKEN, percentEncode);
}

function percentEncode(character: string): string {
  const code = character.charCodeAt(0);
  const hex = code.toString(16).toUpperCase();
  if (code < 0x80) return `%${hex.padStart(2, '0')}`;
  // Half of a surrogate pair has no UTF-8 form.
  return code >= 0xd800 && code <= 0xdfff ? `%u${hex}` : encodeURIComponent(character);
}

/** What is wrong with a subject, worded to follow its name, or undefined. */
export function subjectProblem(subject: string, { wildcards = false } = {}): string | undefined {
  if (subject === '') return 'is empty';
  if (subject.length * 3 > MAX_SUBJECT_BYTES && new TextEncoder().encode(subject).length > MAX_SUBJECT_BYTES) {
    return `is longer than ${MAX_SUBJECT_BYTES} bytes`;
  }
  if (NOT_IN_SUBJECT.test(subject)) return 'holds white space or a control character';
  if (EMPTY_LEVEL.test(subject)) return 'has an empty level';
  if (wildcards) return /(?:^|\.)>\./.test(subject) ? 'has > before its last level' : undefined;
  return WILDCARD_LEVEL.test(subject) ? 'holds a wildcard, which only a subscription may' : undefined;
}

/** Judges a template's own text. An empty template passes, since it stands for a default. */
export function subjectTemplateProblem(template: string): string | undefined {
  const sample = parseTemplate(template).map((segment) => (typeof segment === 'string' ? segment : 'x'));
  return template === '' ? undefined : subjectProblem(sample.join(''));
}

/** Whether some subject matches both. Either may hold wildcards. */
export function subjectsOverlap(first: string, second: string): boolean {
  const [left, right] = [first.split('.'), second.split('.')];
  for (const [index, level] of left.entries()) {
    const other = right[index];
    if (other === undefined) return false;
    if (level === '>' || other === '>') return true;
    if (level !== other && level !== '*' && other !== '*') return false;
  }
  return left.length === right.length;
}

/** The narrowest filter that matches every subject that any of these does. */
export function filterCovering(filters: readonly string[]): string {
  const split = filters.map((filter) => filter.split('.'));
  const shortest = split.reduce((best, levels) => (levels.length < best.length ? levels : best));
  const isOpen = split.some((levels) => levels.length > shortest.length || levels.at(-1) === '>');
  return shortest
    .map((level, depth) => {
      if (isOpen && depth === shortest.length - 1) return '>';
      return split.every((levels) => levels[depth] === level) ? level : '*';
    })
    .join('.');
}
