import {
  ClientSecureChannelLayer,
  type ClientSecureChannelLayerOptions,
  getStatusCodeFromCode,
  MessageSecurityMode,
  type Request,
  type Response,
} from 'node-opcua';
import { messageOf, PlantbusError, transientError } from '../../core/errors';
import { withDeadline } from '../../core/time';
import { type Effect, notConnected, unanswered, undecodable } from '../faults';
import type { StatusError } from '../status';
import { gaveUpWaiting, statusError } from '../status';
import { isBadStatus, statusName } from './status-codes';
import { CHUNK_SIZE, Transport } from './transport';

export const MAX_MESSAGE_SIZE = 64 * 1024 * 1024;
const TOKEN_LIFETIME_MS = 3_600_000;
const GOODBYE_MS = 1000;

export type ChannelSecurity = Pick<
  ClientSecureChannelLayerOptions,
  'securityMode' | 'securityPolicy' | 'serverCertificate' | 'parent'
>;

/** One secure channel, from its opening to its end. It never reconnects. */
export class Channel {
  /** Resolves with the reason. */
  readonly ended: Promise<PlantbusError>;
  private readonly layer: ClientSecureChannelLayer;
  private readonly pending = new Map<Request, (error: PlantbusError) => void>();
  private reason: PlantbusError | undefined;
  private announceEnd: (reason: PlantbusError) => void = () => undefined;

  constructor(
    private readonly endpoint: string,
    security: ChannelSecurity = {},
  ) {
    this.ended = new Promise((resolve) => (this.announceEnd = resolve));
    this.layer = new ClientSecureChannelLayer({
      ...security,
      connectionStrategy: { maxRetry: 0 },
      defaultSecureTokenLifetime: TOKEN_LIFETIME_MS,
      // Our own deadlines and watchdog come long before this.
      transportTimeout: TOKEN_LIFETIME_MS,
      transportFactory: {
        create: () =>
          new Transport({
            receiveBufferSize: CHUNK_SIZE,
            sendBufferSize: CHUNK_SIZE,
            maxMessageSize: MAX_MESSAGE_SIZE,
          }),
      },
    });
    this.layer.on('close', () => this.end(this.lost('it was closed')));
    this.layer.on('receive_chunk', (chunk) => this.noticeError(chunk));
  }

  get isOpen(): boolean {
    return !this.reason;
  }

  get isEncrypted(): boolean {
    return this.layer.securityMode === MessageSecurityMode.SignAndEncrypt;
  }

  get bytesRead(): number {
    return this.layer.bytesRead;
  }

  /** The largest request that the server takes, in bytes. */
  get maxRequestSize(): number {
    const { maxMessageSize, maxChunkCount, sendBufferSize } = this.layer.getTransport()?.parameters ?? {};
    return Math.min(maxMessageSize || MAX_MESSAGE_SIZE, (maxChunkCount || Infinity) * (sendBufferSize ?? CHUNK_SIZE));
  }

  async open(timeoutMs: number): Promise<void> {
    const opening = new Promise<void>((resolve, reject) => {
      void this.ended.then(reject);
      this.layer.create(this.endpoint, (error) => (error ? reject(this.reason ?? this.refusal(error)) : resolve()));
    });
    try {
      await withDeadline(opening, timeoutMs, () => this.unreachable(`no answer within ${timeoutMs} ms`));
    } catch (error) {
      const reason = error instanceof PlantbusError ? error : this.refusal(error);
      this.end(reason);
      throw reason;
    }
    const builder = this.layer._getMessageBuilder();
    // node-opcua would hold responses to the limits that the server has for requests.
    Object.assign(builder ?? {}, { maxMessageSize: MAX_MESSAGE_SIZE, maxChunkCount: MAX_MESSAGE_SIZE / 1024 });
    builder?.on('invalid_message', (response) => this.failUndecodable(response as Response));
  }

  send<R extends Response>(request: Request, timeoutMs: number, effect: Effect = 'none'): Promise<R> {
    if (this.reason) return Promise.reject(notConnected(this.reason));
    return new Promise((resolve, reject) => {
      const settle = (outcome: Response | PlantbusError): void => {
        if (!this.pending.delete(request)) return;
        clearTimeout(timer);
        if (outcome instanceof PlantbusError) reject(outcome === this.reason ? unanswered('lost', effect) : outcome);
        else resolve(outcome as R);
      };
      const timer = setTimeout(() => settle(unanswered('timeout', effect)), timeoutMs);
      this.pending.set(request, settle);
      request.requestHeader.timestamp = new Date();
      request.requestHeader.timeoutHint = Math.ceil(timeoutMs);
      try {
        this.layer.performMessageTransaction(request, (error, response) => {
          const answer = response ?? (error as { response?: Response } | null)?.response;
          settle(
            answer ? judge(request, answer, effect) : unanswered(this.layer.isValid() ? 'timeout' : 'lost', effect),
          );
        });
      } catch (error) {
        settle(
          new PlantbusError('OPCUA_VALUE_INVALID', `The request cannot be encoded (${messageOf(error)}). Check it.`),
        );
      }
    });
  }

  /** Says goodbye, so that the server frees the channel at once. */
  async close(): Promise<void> {
    if (this.reason) return;
    const closing = new Promise<void>((resolve) => this.layer.close(() => resolve()));
    await withDeadline(closing, GOODBYE_MS, notConnected).catch(() => undefined);
    this.end(this.lost('it was closed'));
  }

  end(reason: PlantbusError): void {
    if (this.reason) return;
    this.reason = reason;
    this.announceEnd(reason);
    for (const settle of this.pending.values()) settle(reason);
    this.layer.dispose();
  }

  lost(how: string): PlantbusError {
    const message = `The link to ${this.endpoint} was lost: ${how}. It is dialled again. Check the server and the network.`;
    return transientError('OPCUA_LINK_LOST', message);
  }

  /** node-opcua drops the status of an Error message (Part 6, 7.1.2.5), which is all that a server says of a refusal. */
  private noticeError(chunk: Buffer): void {
    if (chunk.length < 12 || chunk.toString('latin1', 0, 3) !== 'ERR') return;
    this.end(this.refused(statusName(getStatusCodeFromCode(chunk.readUInt32LE(8)))));
  }

  /** node-opcua would leave the request without an answer. */
  private failUndecodable({ responseHeader }: Response): void {
    for (const [request, settle] of this.pending) {
      if (request.requestHeader.requestHandle !== responseHeader.requestHandle) continue;
      settle(undecodable(`The answer to ${serviceOf(request)}`));
    }
  }

  private refusal(error: unknown): PlantbusError {
    const statusCode = /\bBad[A-Z]\w+/.exec(messageOf(error))?.[0];
    if (statusCode) return this.refused(statusCode);
    return this.unreachable((error as NodeJS.ErrnoException).code ?? 'it closed the connection');
  }

  private refused(statusCode: string): StatusError {
    return statusError('OPCUA_CHANNEL_REFUSED', `${this.endpoint} refused the channel`, statusCode);
  }

  private unreachable(how: string): PlantbusError {
    const message = `Cannot reach ${this.endpoint} (${how}). Check that the server runs, and its address and port.`;
    return transientError('OPCUA_UNREACHABLE', message);
  }
}

function serviceOf(request: Request): string {
  return request.schema.name.replace(/Request$/, '');
}

function judge(request: Request, response: Response, effect: Effect): Response | PlantbusError {
  const { serviceResult } = response.responseHeader;
  const service = serviceOf(request);
  if (!isBadStatus(serviceResult) && response.schema.name === `${service}Response`) return response;
  const statusCode = isBadStatus(serviceResult) ? statusName(serviceResult) : 'BadUnknownResponse';
  if (gaveUpWaiting(statusCode) && effect !== 'none') return unanswered('timeout', effect);
  return statusError('OPCUA_SERVICE_REFUSED', `The server refused ${service}`, statusCode);
}
