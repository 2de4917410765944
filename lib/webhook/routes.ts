import type { PathReader } from '../template/path';
import { scalarText } from '../template/values';
import { slug, UNKNOWN } from './slug';
import { parseSubject } from './syntax';

export interface Route {
  event: string;
  subject: string;
}

/** Gives the subject of the first route that matches the event. */
export type Router = (event: string, envelope: unknown) => string | undefined;

export function compileRoutes(routes: readonly Route[]): Router {
  const compiled = routes.map(({ event, subject }) => ({ matches: matcher(event), parts: parseSubject(subject) }));
  return (event, envelope) => {
    for (const { matches, parts } of compiled) if (matches(event)) return render(parts, envelope);
    return undefined;
  };
}

/** `*` stands for any text, dots included. A regular expression could backtrack for long on a sender's event name. */
function matcher(pattern: string): (event: string) => boolean {
  const [start = '', ...middle] = pattern.split('*');
  const end = middle.pop();
  if (end === undefined) return (event) => event === pattern;
  return (event) => {
    if (!event.startsWith(start)) return false;
    let position = start.length;
    for (const piece of middle) {
      const found = event.indexOf(piece, position);
      if (found < 0) return false;
      position = found + piece.length;
    }
    return event.length - end.length >= position && event.endsWith(end);
  };
}

function render(parts: (string | PathReader[])[], envelope: unknown): string {
  let subject = '';
  for (const part of parts) subject += typeof part === 'string' ? part : firstSlug(part, envelope);
  return subject;
}

function firstSlug(readers: PathReader[], envelope: unknown): string {
  for (const read of readers) {
    const text = scalarText(read(envelope));
    if (text) return slug(text);
  }
  return UNKNOWN;
}
