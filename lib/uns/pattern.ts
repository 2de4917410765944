/** Topic patterns with MQTT's wildcards. The dialogs load this file too. */
import { filterCovering, subjectsOverlap } from '../template/subject-syntax';
import { EMPTY_TOKEN, lengthProblem, toToken } from './topic';

/** We escape these, and other clients may not, so a level that holds one has more than one token. A space is always escaped. */
const SPELLED_IN_MANY_WAYS = /[%*>\p{Cc}\p{Cs}]|[^\S ]/u;

/** Worded to follow the pattern's name. */
export function patternProblem(pattern: string): string | undefined {
  const levels = pattern.split('/');
  if (levels.slice(0, -1).includes('#')) return 'has # before its last level. Use + for a level in between';
  if (levels.some((level) => level.length > 1 && /[+#]/.test(level)))
    return 'has + or # within a level. Each stands for whole levels';
  return levels.includes('') ? 'has an empty level' : lengthProblem(pattern);
}

/** `+` is one level, and `#` is all that follow, or none (MQTT 3.1.1, 4.7.1). */
export function matcherOf(patterns: readonly string[]): (topic: string) => boolean {
  const split = patterns.map((pattern) => pattern.split('/'));
  return (topic) => {
    const levels = topic.split('/');
    return split.some((pattern) => matches(pattern, levels));
  };
}

function matches(pattern: string[], levels: string[]): boolean {
  for (let depth = 0; depth < pattern.length; depth++) {
    const wanted = pattern[depth];
    if (wanted === '#') return true;
    if (depth >= levels.length || (wanted !== '+' && wanted !== levels[depth])) return false;
  }
  return pattern.length === levels.length;
}

/** A subject filter for every subject whose topic this is. It has wildcards only if there may be several. */
export function topicFilter(topic: string): string {
  return topic.split('/').map(levelFilter).join('.');
}

function levelFilter(level: string): string {
  if (level === '') return EMPTY_TOKEN;
  return SPELLED_IN_MANY_WAYS.test(level) ? '*' : toToken(level);
}

/** Subject filters that let all matching records through, and perhaps more. The server refuses filters that overlap. */
export function patternFilters(patterns: readonly string[]): string[] {
  const filters: string[] = [];
  for (let filter of patterns.flatMap(filtersOf)) {
    for (let index; (index = filters.findIndex((other) => subjectsOverlap(other, filter))) !== -1;) {
      filter = filterCovering([filter, ...filters.splice(index, 1)]);
    }
    filters.push(filter);
  }
  return filters;
}

/** A subject's `>` needs at least one level. */
function filtersOf(pattern: string): string[] {
  const levels = pattern.split('/');
  const isOpen = levels.at(-1) === '#';
  const fixed = levels
    .slice(0, isOpen ? -1 : undefined)
    .map((level) => (level === '+' ? '*' : levelFilter(level)))
    .join('.');
  return isOpen ? [fixed, `${fixed}.>`] : [fixed];
}
