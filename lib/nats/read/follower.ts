import type { PlantbusError } from '../../core/errors';
import type { Unsubscribe } from '../../core/watched';
import { keepTrying } from '../consume/keep-trying';
import type { Session } from '../link/session';
import type { CoveringStream, StreamInfo } from './covering-stream';
import { Cursor, type ReadMessage, type Start } from './cursor';
import { Position } from './position';

export interface FollowerOptions {
  /** They must not overlap. An old server lets more through: see `Cursor.open`. */
  filters: string[];
  start: 'new' | 'last';
  /** Runs before each attempt to read. Messages wait in the stream until it succeeds. */
  beforeReading(session: Session): Promise<void> | undefined;
  onMessage(message: ReadMessage): void;
  onListening(): void;
  onFault(error: PlantbusError): void;
}

/** Gives each matching message once and in order, whatever happens to the link, its consumer or the stream. */
export class Follower {
  private position: Position | undefined;
  private cursor: Cursor | undefined;
  private readonly closing = new AbortController();
  private readonly unprepare: Unsubscribe;

  constructor(
    private readonly stream: CoveringStream,
    private readonly options: FollowerOptions,
  ) {
    // The position is taken before this process publishes anything, its outbox included, so none of that is missed.
    this.unprepare = stream.prepareWith(async (session) => {
      await this.locate(session).catch(() => undefined);
      const ended = AbortSignal.any([session.ended, this.closing.signal]);
      void keepTrying(
        ended,
        () => this.read(session, ended),
        (error) => session.isOpen && options.onFault(error),
      );
    });
  }

  close(): void {
    this.unprepare();
    this.closing.abort();
    this.cursor?.close();
  }

  private async locate(session: Session): Promise<[StreamInfo, Position]> {
    const info = await this.stream.info(session);
    return [info, (this.position ??= new Position(info, this.options.start))];
  }

  private async read(session: Session, ended: AbortSignal): Promise<PlantbusError | undefined> {
    const { options } = this;
    await options.beforeReading(session);
    const [info, position] = await this.locate(session);
    const open = async (start: Start): Promise<Cursor> => {
      const cursor = await Cursor.open(session, info.config.name, options.filters, start);
      if (ended.aborted) cursor.close();
      ended.throwIfAborted();
      return (this.cursor = cursor);
    };
    // A cursor of their own, since it passes over all but the last of what was stored between the start and its opening.
    if (position.areLastsDue) {
      const lasts = await open('lastPerSubject');
      await lasts.readPending((message) => position.takeLast(info, message) && this.give(message));
      position.leaveLasts();
    }
    const cursor = await open(position.startIn(info));
    position.opened(info, cursor);
    options.onListening();
    return cursor.follow((message) => position.advance(message) && this.give(message));
  }

  private give(message: ReadMessage): void {
    this.stream.connection.traffic.received++;
    this.options.onMessage(message);
  }
}
