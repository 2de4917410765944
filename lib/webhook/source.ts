import { ExactNumber } from '../core/json';
import { parseSource } from './syntax';

export interface HeaderReader {
  header(lowerCaseName: string): string | undefined;
}

/** Finds a piece of text in a request. */
export type Source = (request: HeaderReader, body: unknown) => string | undefined;

/** Of several places, the first that holds a value counts. */
export function sourceReader(description: string): Source {
  const places = parseSource(description);
  return (request, body) => {
    for (const place of places) {
      const text = typeof place === 'string' ? request.header(place) : scalarText(place(body));
      if (text !== undefined) return text;
    }
    return undefined;
  };
}

/** Undefined for what is missing, empty, an object or a list. */
export function scalarText(value: unknown): string | undefined {
  if (typeof value === 'string') return value === '' ? undefined : value;
  const isNumber = typeof value === 'number' || typeof value === 'bigint' || value instanceof ExactNumber;
  return isNumber || typeof value === 'boolean' ? String(value) : undefined;
}
