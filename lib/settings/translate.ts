/**
 * Translates the message of a problem for the editor. The checks word their messages in English, for the log, so a
 * language's `problems.json` is keyed by that wording. `{1}` stands for a part that varies, which is translated in turn.
 * What has no entry stays English.
 */
const PART = /\{(\d)\}/g;

export type Translate = (message: string) => string;

export function translator(catalogue: Record<string, string>): Translate {
  const fixedLength = (english: string): number => english.replace(PART, '').length;
  // The entry that says most about a message comes first.
  const entries = Object.entries(catalogue)
    .sort(([a], [b]) => fixedLength(b) - fixedLength(a))
    .map(([english, translation]) => ({ pattern: patternOf(english), translation }));

  return function translate(message: string): string {
    for (const { pattern, translation } of entries) {
      const match = pattern.exec(message);
      if (match) return translation.replace(PART, (_, number: string) => translate(match[Number(number)] ?? ''));
    }
    return message;
  };
}

function patternOf(english: string): RegExp {
  const pieces = english.split(/\{\d\}/).map((piece) => piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new RegExp(`^${pieces.join('(.+?)')}$`, 's');
}
