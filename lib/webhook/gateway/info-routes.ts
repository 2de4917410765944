import { version } from '../../core/version';
import { metricsContentType, renderMetrics } from '../../metrics/registry';
import { type Exchange, TEXT_TYPE } from '../exchange';
import { DOCS_POLICY, docsPage } from './docs-page';
import type { Gateway } from './gateway';
import { type Answer, answer, object, TEXT, TEXTS } from './openapi';
import type { ServiceRoute } from './service-route';

function get(path: string, summary: string, result: Answer, serve: ServiceRoute['serve'], status = 200): ServiceRoute {
  return { method: 'GET', path, operation: { summary, responses: { [status]: result } }, serve };
}

export function infoRoutes(gateway: Gateway): ServiceRoute[] {
  // Requests that overlap share one reading, since some gauges ask NATS.
  let reading: Promise<string> | undefined;
  const metrics = (): Promise<string> =>
    (reading ??= renderMetrics(gateway.settings.metricsPrefix).finally(() => (reading = undefined)));

  return [
    get(
      '/metrics',
      'Gives the metrics of all nodes.',
      answer('Prometheus text.', TEXT, 'text/plain'),
      async (exchange) => exchange.reply(200, metricsContentType, await metrics()),
    ),
    get(
      '/subjects',
      'Lists the subjects that were published to most recently.',
      answer('The subjects, sorted.', object({ subjects: TEXTS })),
      (exchange) => exchange.json(200, { subjects: gateway.subjects.sorted() }),
    ),
    get(
      '/events',
      'Lists the events that have a route.',
      answer('All of them, and a list for each first word.', {
        ...object({ all_events: TEXTS }),
        additionalProperties: TEXTS,
      }),
      (exchange) => exchange.json(200, eventLists(gateway)),
    ),
    get('/version', 'Gives the version of Plantbus.', answer('The version.', object({ version: TEXT })), (exchange) =>
      exchange.json(200, { version }),
    ),
    get(
      '/openapi.json',
      'Describes these routes.',
      answer('An OpenAPI 3.1 document.', { type: 'object' }),
      (exchange) => exchange.json(200, gateway.describe()),
    ),
    get('/docs', 'Shows that description.', answer('This page.', TEXT, 'text/html'), (exchange) => {
      const page = docsPage(gateway.describe(), linkFrom(exchange, 'openapi.json'));
      exchange.reply(200, 'text/html; charset=utf-8', page, ['Content-Security-Policy', DOCS_POLICY]);
    }),
    get(
      '/redoc',
      'Leads to /docs.',
      { description: 'A redirect.' },
      (exchange) => exchange.reply(302, TEXT_TYPE, '', ['Location', linkFrom(exchange, 'docs')]),
      302,
    ),
  ];
}

/** Relative, so that it holds behind a proxy that adds a prefix. A route also answers with a slash at its end. */
function linkFrom({ request }: Exchange, sibling: string): string {
  return /^[^?]*\/(?:\?|$)/.test(request.url ?? '') ? `../${sibling}` : sibling;
}

function eventLists({ endpoints }: Gateway): Record<string, string[]> {
  const all = [...new Set(endpoints.all().flatMap(({ settings }) => settings.routes.map(({ event }) => event)))].sort();
  const groups: Record<string, string[]> = {};
  for (const event of all) {
    const word = /[\p{L}\d][\p{L}\d_-]*/u.exec(event)?.[0].toLowerCase();
    if (word !== undefined) (groups[`${word}_events`] ??= []).push(event);
  }
  return { ...groups, all_events: all };
}
