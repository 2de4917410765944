import { PlantbusError, toPlantbusError } from '../core/errors';
import type { Log } from '../core/log';
import { until, Watched } from '../core/watched';
import { Deadlines } from './deadlines';
import { Delivery } from './delivery';
import type { Exchange } from './exchange';
import { Intake, type IntakeSettings } from './intake';
import { countFailed, inflight } from './metrics';
import { parseRate } from './rate';
import { RateLimiter } from './rate-limiter';
import { Refusal, refusalFor, shuttingDown, tooLarge } from './refusal';
import { compileRoutes, type Route, type Router } from './routes';
import { normalizePath } from './url-path';

export const MAX_IN_PROGRESS = 10_000;

const SHARED_LIMIT = new PlantbusError(
  'WEBHOOK_PROXY_NOT_TRUSTED',
  'A request with X-Forwarded-For hit the rate limit, which all senders behind a proxy share. If the proxy is yours, set trustProxy on the gateway.',
);

export interface EndpointSettings extends IntakeSettings {
  gateway: string;
  path: string;
  routes: Route[];
  unrouted: 'output' | 'refuse';
  rateLimit: string;
  bodyTimeoutMs: number;
  timeoutMs: number;
  ackMode: 'flow' | 'immediate';
}

/** The node that an endpoint works for. */
export interface Flow {
  log: Log;
  send(msg: Record<string, unknown>, isUnrouted: boolean): void;
  onAccepted(): void;
  onRefused(refusal: Refusal): void;
}

/** One path: admits requests, keeps their deadlines, and sees each of them answered before it closes. */
export class Endpoint {
  readonly path: string;
  /** Keeps the delivery ids of two endpoints apart, and is the same in every replica of a flow. */
  readonly scope: string;
  readonly intake: Intake;
  readonly router: Router;
  isOpen = true;
  private readonly limiter: RateLimiter | undefined;
  private readonly reading: Deadlines<Delivery>;
  private readonly waiting: Deadlines<Delivery>;
  private readonly isDrained = new Watched(false);

  constructor(
    readonly settings: EndpointSettings,
    readonly flow: Flow,
  ) {
    this.path = normalizePath(settings.path);
    this.scope = `webhook:${encodeURIComponent(settings.gateway)}${this.path}`;
    this.intake = new Intake(settings);
    this.router = compileRoutes(settings.routes);
    const rate = parseRate(settings.rateLimit);
    this.limiter = rate && new RateLimiter(rate);
    this.reading = new Deadlines(settings.bodyTimeoutMs, (delivery) => this.cutOff(delivery));
    this.waiting = new Deadlines(settings.timeoutMs, (delivery) => this.giveUp(delivery));
  }

  handle(exchange: Exchange): void {
    try {
      this.admit(exchange);
      this.reading.add(new Delivery(this, exchange, this.intake.claimOf(exchange)));
      inflight.requests++;
    } catch (thrown) {
      this.refuse(exchange, this.refusalOf(thrown));
    }
  }

  /** Refuses new requests and gives the running ones time. That needs the flow to be running still. */
  async drain(timeoutMs: number): Promise<void> {
    this.isOpen = false;
    if (this.inProgress > 0) await until(this.isDrained, Boolean, timeoutMs);
    this.refuseRunning();
  }

  refuseRunning(): void {
    for (const delivery of [...this.reading.items(), ...this.waiting.items()]) delivery.onRefusal(shuttingDown());
  }

  /** Node-RED no longer routes this node's messages, so only those that are already on their way can finish. */
  close(timeoutMs: number): Promise<void> {
    this.isOpen = false;
    for (const delivery of this.reading.items()) delivery.onRefusal(shuttingDown());
    return this.drain(timeoutMs);
  }

  awaitOutcome(delivery: Delivery): void {
    this.reading.delete(delivery);
    this.waiting.add(delivery);
  }

  forget(delivery: Delivery): void {
    this.reading.delete(delivery);
    this.waiting.delete(delivery);
    inflight.requests--;
    if (this.isOpen) return;
    delivery.exchange.isLast = true;
    if (this.inProgress === 0) this.isDrained.set(true);
  }

  refuse(exchange: Exchange, refusal: Refusal): void {
    exchange.refuse(refusal);
    countFailed(refusal.reason);
    this.flow.onRefused(refusal);
    if (refusal.reason === 'rate_limited' && exchange.isFromUntrustedProxy) this.flow.log.warn(SHARED_LIMIT);
  }

  senderGone(): void {
    countFailed('sender_gone');
  }

  refusalOf(thrown: unknown): Refusal {
    if (thrown instanceof Refusal) return thrown;
    const error = toPlantbusError(thrown);
    this.flow.log.error(error);
    return refusalFor('retry', error);
  }

  private get inProgress(): number {
    return this.reading.size + this.waiting.size;
  }

  private admit(exchange: Exchange): void {
    if (!this.isOpen) {
      exchange.isLast = true;
      throw shuttingDown();
    }
    this.limiter?.admit(exchange.clientAddress);
    if (Number(exchange.header('content-length')) > this.settings.maxBytes) throw tooLarge(this.settings.maxBytes);
    if (this.inProgress >= MAX_IN_PROGRESS) {
      throw new Refusal('busy', `${MAX_IN_PROGRESS} requests are already in progress. Send this one again later.`);
    }
    if (exchange.request.readableDidRead) {
      throw new PlantbusError(
        'WEBHOOK_BODY_TAKEN',
        'Other middleware has read the body, so its signature cannot be checked. Give this node a gateway.',
      );
    }
  }

  private cutOff(delivery: Delivery): void {
    const detail = `The body did not arrive within ${this.settings.bodyTimeoutMs} ms. Send it again, without pauses.`;
    delivery.onRefusal(new Refusal('slow_sender', detail));
  }

  private giveUp(delivery: Delivery): void {
    const late = `The flow did not confirm the event within ${this.settings.timeoutMs} ms.`;
    const remedy = 'Check that NATS answers, and that each output leads to a node that delivers or to a flow-ack node.';
    this.flow.log.warn(new PlantbusError('WEBHOOK_NOT_CONFIRMED', `${late} ${remedy}`));
    delivery.onRefusal(new Refusal('publish_timeout', `${late} Send it again later.`));
  }
}
