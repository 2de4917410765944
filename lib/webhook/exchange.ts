import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { stringifyJson } from '../core/json';
import { Deadlines } from './deadlines';
import type { Refusal } from './refusal';

export const JSON_TYPE = 'application/json';
export const TEXT_TYPE = 'text/plain; charset=utf-8';

const REQUEST_ID = /^[\w-]{1,128}$/;
const NO_HEADERS: readonly string[] = [];
const LINGER_MS = 2000;

const lingering = new Deadlines<IncomingMessage>(LINGER_MS, (request) => request.socket.destroy());

/** One request and its one answer. */
export class Exchange {
  readonly requestId: string;
  /** Ends the connection after the answer, so that the sender's next request finds the successor. */
  isLast = false;

  constructor(
    readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    readonly clientAddress: string,
  ) {
    const offered = this.header('x-request-id');
    this.requestId = offered !== undefined && REQUEST_ID.test(offered) ? offered : randomUUID();
  }

  get isFromUntrustedProxy(): boolean {
    return this.header('x-forwarded-for') !== undefined && this.clientAddress === this.request.socket.remoteAddress;
  }

  header(lowerCaseName: string): string | undefined {
    const value = this.request.headers[lowerCaseName];
    return typeof value === 'string' && value !== '' ? value : undefined;
  }

  json(status: number, value: unknown, headers?: readonly string[]): void {
    this.reply(status, JSON_TYPE, stringifyJson(value) ?? 'null', headers);
  }

  refuse({ status, message, headers }: Refusal): void {
    if (status === 408 || status === 413) this.isLast = true;
    this.json(status, { detail: message, request_id: this.requestId }, headers);
  }

  reply(status: number, type: string, body: string | Buffer, headers = NO_HEADERS): void {
    const { request, response } = this;
    if (response.headersSent) return;
    const head = ['X-Request-ID', this.requestId, 'X-Content-Type-Options', 'nosniff', ...headers];
    if (status !== 204) head.push('Content-Type', type, 'Content-Length', String(Buffer.byteLength(body)));
    if (this.isLast) head.push('Connection', 'close');
    response.writeHead(status, head);
    if (request.complete || request.destroyed || !this.hasBody()) response.end(body);
    else this.answerEarly(body);
  }

  private hasBody(): boolean {
    return this.header('transfer-encoding') !== undefined || Number(this.header('content-length')) > 0;
  }

  /**
   * Closing a socket with unread bytes resets it, and the sender would never see the answer (RFC 9112 section 9.6). So
   * the rest of the body is thrown away for a short time first.
   */
  private answerEarly(body: string | Buffer): void {
    const { request, response } = this;
    response.write(body);
    lingering.add(request);
    request.once('close', () => {
      lingering.delete(request);
      response.end();
    });
    request.resume();
  }
}
