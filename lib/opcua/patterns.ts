/** Wildcards: `*` is any run of characters, `?` is one, and all else is literal. */

export type Matcher = (text: string) => boolean;

export function compilePatterns(patterns: string[]): Matcher {
  const matchers = patterns.map(compilePattern);
  return (text) => matchers.some((matches) => matches(text));
}

/** The pieces between stars are found from the left, each at its first place, so nothing is ever tried twice. */
function compilePattern(pattern: string): Matcher {
  const sources = pattern.split('*').map((piece) => piece.replace(/[\\^$.+()[\]{}|/]/g, '\\$&').replaceAll('?', '.'));
  const pieces = sources.map(
    (source, index) => new RegExp(index === sources.length - 1 ? `${source}$` : source, index === 0 ? 'suy' : 'sug'),
  );
  return (text) => {
    let at = 0;
    for (const piece of pieces) {
      piece.lastIndex = at;
      if (!piece.test(text)) return false;
      at = piece.lastIndex;
    }
    return true;
  };
}
