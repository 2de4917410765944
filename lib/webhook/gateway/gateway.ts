import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Connection, type ConnectionState, openConnections } from '../../core/connection';
import { PlantbusError, toPlantbusError } from '../../core/errors';
import type { Log } from '../../core/log';
import type { Unsubscribe, Watchable } from '../../core/watched';
import { defineGauge } from '../../metrics/registry';
import type { NatsConnection } from '../../nats/connection';
import { EndpointTable, pathTaken } from '../endpoint-table';
import { Exchange } from '../exchange';
import { Refusal, refusalFor } from '../refusal';
import { pathOf } from '../url-path';
import { type AddressReader, addressReader } from './client-address';
import { healthRoutes } from './health';
import { infoRoutes } from './info-routes';
import { letterRoutes } from './letter-routes';
import { IDLE_MS, Listener, type ListenerSettings } from './listener';
import { describeGateway, type Description } from './openapi';
import { matchPath, type ServiceRoute } from './service-route';
import { RecentSubjects } from './subjects';

export interface GatewaySettings extends ListenerSettings {
  publicUrl: string;
  trustProxy: string;
  serviceRoutes: boolean;
  adminKey: string;
  metricsPrefix: string;
  maxSubjects: number;
  shutdownTimeoutMs: number;
}

export function openGateways(): Gateway[] {
  return [...openConnections].map(({ connection }) => connection).filter((each) => each instanceof Gateway);
}

defineGauge('active_subjects_count', 'Subjects that /subjects lists.', [], () => [
  { value: Math.max(0, ...openGateways().map(({ subjects }) => subjects.size)) },
]);

/** A port for webhooks, and for the routes that an operator watches them with. */
export class Gateway implements Connection {
  readonly endpoints = new EndpointTable();
  readonly subjects: RecentSubjects;
  readonly listener: Listener;
  readonly broker: NatsConnection | undefined;
  readonly traffic = { webhooks: 0 };
  isStopping = false;
  private readonly routes: ServiceRoute[];
  private readonly addressOf: AddressReader;
  private readonly stopNotingSubjects: Unsubscribe | undefined;

  /** `nats` is an error if the connection that the gateway names cannot be used. */
  constructor(
    readonly settings: GatewaySettings,
    private readonly title: string,
    private readonly log: Log,
    readonly nats: NatsConnection | PlantbusError | undefined,
  ) {
    this.addressOf = addressReader(settings.trustProxy);
    this.broker = nats instanceof PlantbusError ? undefined : nats;
    this.subjects = new RecentSubjects(settings.maxSubjects);
    this.routes = settings.serviceRoutes ? [...healthRoutes(this), ...letterRoutes(this), ...infoRoutes(this)] : [];
    if (settings.serviceRoutes) this.stopNotingSubjects = this.broker?.onPublished(this.subjects.add);
    this.listener = new Listener(settings, log, this.onRequest);
  }

  get state(): Watchable<ConnectionState> {
    return this.listener.state;
  }

  /** The table that a webhook on this path belongs in. */
  tableFor(path: string): EndpointTable {
    if (this.routes.some((route) => matchPath(route, path) !== undefined)) throw pathTaken(path, 'the gateway itself');
    return this.endpoints;
  }

  describe(): Description {
    return describeGateway(this.title, this.settings.publicUrl, this.endpoints.all(), this.routes);
  }

  /** For a host that can do this before it stops the flows: then a request that is still arriving finishes too. */
  async drain(): Promise<void> {
    this.isStopping = true;
    await Promise.all(this.endpoints.all().map((endpoint) => endpoint.drain(this.settings.shutdownTimeoutMs)));
  }

  close(): Promise<void> {
    this.isStopping = true;
    this.stopNotingSubjects?.();
    return this.listener.close();
  }

  private readonly onRequest = (request: IncomingMessage, response: ServerResponse): void => {
    const exchange = new Exchange(request, response, this.addressOf(request));
    exchange.isLast = this.isStopping;
    const path = pathOf(request.url);
    const endpoint = this.endpoints.get(path);
    if (!endpoint || request.method !== 'POST') return void this.serve(exchange, path);
    this.traffic.webhooks++;
    // A sender that waits for a slow flow is not idle.
    if (endpoint.settings.timeoutMs > IDLE_MS / 2) request.socket.setTimeout(0);
    endpoint.handle(exchange);
  };

  private async serve(exchange: Exchange, path: string): Promise<void> {
    try {
      const method = exchange.request.method === 'HEAD' ? 'GET' : exchange.request.method;
      const routes = this.routes.filter((each) => matchPath(each, path) !== undefined);
      const route = routes.find((each) => each.method === method);
      if (!route) throw noRoute(this.endpoints.get(path) ? ['POST'] : routes.map((each) => each.method));
      await route.serve(exchange, matchPath(route, path) ?? '');
    } catch (thrown) {
      const error = toPlantbusError(thrown);
      // Scanners ask for unknown paths all day.
      if (!(error instanceof Refusal) || error.status === 401) this.log.warn(error);
      exchange.refuse(refusalFor(error.transient ? 'retry' : 'reject', error));
    }
  }
}

function noRoute(methods: string[]): Refusal {
  if (methods.length === 0) return new Refusal('not_found', 'Nothing is served at this path. Check the address.');
  const allowed = methods.join(', ');
  return new Refusal('wrong_method', `This path does not take that method. Use ${allowed}.`, ['Allow', allowed]);
}
