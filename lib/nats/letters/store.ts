import { PlantbusError, quote, toPlantbusError } from '../../core/errors';
import { isHeaderName } from '../../template/json-shape';
import { checkedSubject } from '../../template/render';
import { isOutage, jetStreamOff } from '../errors';
import { API_TIMEOUT_MS, callApi, type StoredMessage, streamsOn, unlessMissing } from '../link/jetstream-api';
import type { Link } from '../link/link';
import type { Session } from '../link/session';
import { headerLine, headerValue, type Outgoing } from '../message';
import { deadLetters } from '../metrics';
import type { PublishOptions, PublishResult } from '../publish/batch';
import type { NatsSettings } from '../settings';
import type { Streams } from '../streams';
import { HEADER, type Letter, letterMessages, tokenOf } from './letter';
import { type LetterItem, type LetterList, LetterReader } from './reader';

const DEFAULT_MAX_PAYLOAD = 2 ** 20;
/** Long enough for a redelivery after a crash between the letter and the end of its original. */
const DUPLICATE_WINDOW_MS = 3_600_000;
const COUNT_TIMEOUT_MS = 1000;

export interface ReplayTally {
  replayed: number;
  failed: number;
  firstError?: string;
}

type Publish = (messages: Outgoing[], options: PublishOptions) => Promise<PublishResult>;

/** The dead letters of one connection. A letter's id is its sequence number in the stream. */
export class DeadLetterStore {
  readonly key: string;
  private readonly stream: string;
  private readonly prefix: string;
  private lastCount = 0;

  constructor(
    private readonly settings: NatsSettings,
    private readonly link: Link,
    private readonly streams: Streams,
    private readonly publish: Publish,
  ) {
    ({ deadLetterStream: this.stream, deadLetterPrefix: this.prefix } = settings);
    this.key = JSON.stringify([settings.servers, settings.domain, this.stream]);
    const spec = { name: this.stream, subjects: [`${this.prefix}.>`], maxAgeMs: settings.deadLetterMaxAgeMs };
    // Letters must outlive the loss of a server as well as the messages that they stand for.
    const replicas = Math.max(1, ...settings.streams.map((stream) => stream.replicas ?? 1));
    streams.declare({ ...spec, replicas, duplicateWindowMs: DUPLICATE_WINDOW_MS }, { onDemand: true });
  }

  isLetter(subject: string): boolean {
    return subject.startsWith(`${this.prefix}.`);
  }

  /** With `mayQueue`, the letter waits out an outage in the outbox. */
  async store(letter: Letter, { mayQueue = false, timeoutMs = API_TIMEOUT_MS } = {}): Promise<PublishResult> {
    const streamLimit = await this.session(timeoutMs)
      .then((session) => this.streams.ensure(session, this.stream))
      .then(({ max_msg_size: size }) => (size > 0 ? size : Infinity))
      .catch((error: PlantbusError) => {
        // A user who may not look at the stream may still be allowed to publish to it.
        if (error.code === 'NATS_PERMISSION_DENIED' || (mayQueue && isOutage(error))) return Infinity;
        throw error;
      });
    const maxSize = Math.min(this.link.maxPayload ?? DEFAULT_MAX_PAYLOAD, streamLimit);
    const options = { jetstream: true, mayQueue, timeoutMs, node: letter.node };
    const messages = letterMessages(letter, this.prefix, maxSize);
    if (messages.length > 1) await this.publish(messages.slice(0, -1), options);
    const result = await this.publish(messages.slice(-1), options);
    if (!result.duplicate) deadLetters.add(1, letter.event ?? letter.originalSubject ?? tokenOf(letter));
    return result;
  }

  /** Never fails, and takes a second at most: while NATS is away it gives the last count. */
  async count(): Promise<number> {
    const { session } = this.link;
    if (!session || !this.settings.jetstream) return this.lastCount;
    const census = this.readerOn(session).census({ timeoutMs: COUNT_TIMEOUT_MS });
    return (this.lastCount = (await census.catch(() => undefined))?.total ?? this.lastCount);
  }

  /** Unlike `count`, this fails while NATS is away. */
  async total(): Promise<number> {
    return (await this.readerOn(await this.session()).census()).total;
  }

  /** Oldest first. */
  async list(offset: number, limit: number): Promise<LetterList> {
    return this.readerOn(await this.session()).list(offset, limit);
  }

  async item(id: number): Promise<LetterItem> {
    const session = await this.session();
    return this.readerOn(session).itemOf(await this.find(session, id));
  }

  /** Publishes a letter to its original subject or the given one, and removes it after the ack. */
  async replay(id: number, subject?: string): Promise<PublishResult> {
    const session = await this.session();
    return this.replayLetter(session, await this.find(session, id), subject);
  }

  /** Replays the letters that are there now, oldest first. One that fails stays, and an outage ends the run. */
  async replayAll(subject?: string): Promise<ReplayTally> {
    if (subject !== undefined) checkedSubject(subject);
    const session = await this.session();
    const tally: ReplayTally = { replayed: 0, failed: 0 };
    for await (const letter of this.readerOn(session).all()) {
      try {
        await this.replayLetter(session, letter, subject);
        tally.replayed++;
      } catch (thrown) {
        const error = toPlantbusError(thrown);
        if (isOutage(error)) throw error;
        tally.failed++;
        tally.firstError ??= error.toString();
      }
    }
    return tally;
  }

  async purge(id: number): Promise<void> {
    const session = await this.session();
    await this.remove(session, await this.find(session, id));
  }

  /** Gives the number of letters that it removed. */
  async purgeAll(): Promise<number> {
    const session = await this.session();
    const { total, last } = await this.readerOn(session).census();
    if (last > 0) await callApi(session, `STREAM.PURGE.${this.stream}`, { seq: last + 1 });
    return total;
  }

  private session(timeoutMs = API_TIMEOUT_MS): Promise<Session> {
    return this.settings.jetstream ? this.link.ready(timeoutMs) : Promise.reject(jetStreamOff());
  }

  private readerOn(session: Session): LetterReader {
    return new LetterReader(session, this.stream, this.prefix);
  }

  private async find(session: Session, id: number): Promise<StoredMessage> {
    const letter = Number.isSafeInteger(id) && id > 0 ? await this.readerOn(session).get(id) : undefined;
    if (letter) return letter;
    throw new PlantbusError('NATS_LETTER_NOT_FOUND', `There is no dead letter ${id}. List them for their ids.`);
  }

  private async replayLetter(session: Session, letter: StoredMessage, chosen?: string): Promise<PublishResult> {
    const subject = chosen ?? headerValue(letter.headers, HEADER.subject);
    if (subject === undefined) {
      throw new PlantbusError(
        'NATS_LETTER_NO_SUBJECT',
        `The dead letter ${letter.sequence} on ${quote(letter.subject)} has no original subject. Give one to replay it to.`,
      );
    }
    checkedSubject(subject);
    const original = await this.readerOn(session).original(letter);
    // The server's own headers, such as an expected sequence, were meant for the first publish.
    const kept = original.headers.filter(([name]) => isHeaderName(name) && !/^nats-/i.test(name));
    const headers = kept.map(([name, value]) => headerLine(name, value)).join('');
    // The same for every try, so that a crash before the removal does not double the message.
    const id = `replay-${letter.sequence}-${Date.parse(letter.timestamp).toString(36)}`;
    const wasCore = headerValue(letter.headers, HEADER.transport) === 'core';
    const jetstream = !wasCore || (await streamsOn(session, subject)).length > 0;
    const options = { jetstream, mayQueue: false, timeoutMs: API_TIMEOUT_MS };
    const result = await this.publish([{ subject, data: original.data, headers, id }], options);
    await this.remove(session, letter);
    return result;
  }

  private async remove(session: Session, letter: StoredMessage): Promise<void> {
    await unlessMissing(callApi(session, `STREAM.MSG.DELETE.${this.stream}`, { seq: letter.sequence, no_erase: true }));
    const filter = this.readerOn(session).partsOf(letter);
    if (filter !== undefined) await callApi(session, `STREAM.PURGE.${this.stream}`, { filter });
  }
}
