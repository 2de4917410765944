import { openConnections } from '../../core/connection';
import { PlantbusError } from '../../core/errors';
import { isRecord } from '../../core/records';
import { pause } from '../../core/time';
import { inflight } from '../metrics';
import type { Gateway } from './gateway';
import { answer, COUNT, FLAG, object, TEXT } from './openapi';
import type { ServiceRoute } from './service-route';

/** A Kubernetes probe waits one second. */
const COUNT_WITHIN_MS = 500;

const HEALTH = object({
  status: { enum: ['ok', 'degraded'] },
  nats_connected: FLAG,
  shutting_down: FLAG,
  hmac_validation_enabled: FLAG,
  inflight_requests: COUNT,
  dead_letter_count: COUNT,
  nats_reconnect_count: COUNT,
  nats_last_error: { type: ['string', 'null'] },
  connections: { type: 'array', items: object({ id: TEXT, type: TEXT, name: TEXT, state: TEXT }) },
});

export function healthRoutes(gateway: Gateway): ServiceRoute[] {
  const countLetters = letterCounter(gateway);
  return [
    {
      method: 'GET',
      path: '/health',
      operation: {
        summary: 'Reports the state of the service and of each connection.',
        responses: { 200: answer('All is well.', HEALTH), 503: answer('NATS is away.', HEALTH) },
      },
      async serve(exchange) {
        const health = healthOf(gateway, await countLetters());
        exchange.json(health.status === 'ok' ? 200 : 503, health);
      },
    },
    {
      method: 'GET',
      path: '/ready',
      operation: {
        summary: 'Tells a load balancer whether to send requests here.',
        responses: {
          200: answer('Ready.', object({ ready: { const: true } })),
          503: answer('NATS is away, or the service is stopping.', object({ ready: { const: false }, reason: TEXT })),
        },
      },
      serve(exchange) {
        if (gateway.isStopping) exchange.json(503, { ready: false, reason: 'Shutting down' });
        else if (natsLinks(gateway).includes(false)) exchange.json(503, { ready: false, reason: 'NATS not connected' });
        else exchange.json(200, { ready: true });
      },
    },
  ];
}

/** Whether each link that counts is up. A gateway that names no connection reports on all that are open. */
function natsLinks({ nats }: Gateway): boolean[] {
  if (nats instanceof PlantbusError) return [false];
  const open = [...openConnections]
    .filter(({ type }) => type === 'nats-connection')
    .map(({ connection }) => connection);
  return (nats ? [nats] : open).map(({ state }) => state.current.kind === 'connected');
}

function healthOf(gateway: Gateway, letters: number): Record<string, unknown> {
  const { nats, broker } = gateway;
  const links = natsLinks(gateway);
  const endpoints = gateway.endpoints.all();
  return {
    status: links.includes(false) ? 'degraded' : 'ok',
    nats_connected: links.length > 0 && !links.includes(false),
    shutting_down: gateway.isStopping,
    hmac_validation_enabled: endpoints.length > 0 && endpoints.every(({ intake }) => intake.isSigned),
    inflight_requests: inflight.requests,
    dead_letter_count: letters,
    nats_reconnect_count: broker?.reconnectCount ?? 0,
    nats_last_error: (nats instanceof PlantbusError ? nats : broker?.lastError)?.toString() ?? null,
    connections: describeConnections(),
  };
}

function describeConnections(): Record<string, unknown>[] {
  return [...openConnections]
    .filter(({ type }) => type !== 'webhook-gateway')
    .map(({ id, type, name, connection }) => {
      const state = connection.state.current;
      const labels = 'labels' in connection && isRecord(connection.labels) ? connection.labels : undefined;
      const description = ('description' in connection && connection.description) || undefined;
      const error = state.kind === 'disconnected' ? state.error.toString() : undefined;
      return { id, type, name, state: state.kind, error, description, labels };
    });
}

/** However many ask, one request to NATS runs at a time. While that is late, the last count stands. */
function letterCounter({ broker }: Gateway): () => Promise<number> {
  let last = 0;
  let running: Promise<void> | undefined;
  return async () => {
    if (!broker) return 0;
    if (!running) {
      const done = new AbortController();
      running = pause(COUNT_WITHIN_MS, done.signal);
      void broker.deadLetters.count().then((count) => {
        last = count;
        running = undefined;
        done.abort();
      });
    }
    await running;
    return last;
  };
}
