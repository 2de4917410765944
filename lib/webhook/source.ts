import { scalarText } from '../template/values';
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
      if (text) return text;
    }
    return undefined;
  };
}
