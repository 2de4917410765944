import type { Exchange } from '../exchange';
import type { Operation } from './openapi';

/** A route that the gateway answers itself. The router and the OpenAPI description read the same list. */
export interface ServiceRoute {
  method: 'GET' | 'POST' | 'DELETE';
  /** `{id}` stands for one segment. */
  path: string;
  operation: Operation;
  serve(exchange: Exchange, id: string): Promise<void> | void;
}

/** Gives the text in the place of `{id}`, which is empty for a route without one, or undefined for another path. */
export function matchPath({ path: template }: ServiceRoute, path: string): string | undefined {
  const [start = '', end] = template.split('{id}');
  if (end === undefined) return path === template ? '' : undefined;
  const id = path.startsWith(start) && path.endsWith(end) ? path.slice(start.length, -end.length) : '';
  return /^[^/]+$/.test(id) ? id : undefined;
}
