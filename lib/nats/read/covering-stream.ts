import { RetentionPolicy, type StreamInfo } from 'nats';
import { quote, transientError } from '../../core/errors';
import type { Unsubscribe } from '../../core/watched';
import { subjectsOverlap } from '../../template/subject-syntax';
import type { NatsConnection } from '../connection';
import { noStream } from '../errors';
import { callApi, streamsOn, unlessMissing } from '../link/jetstream-api';
import type { Session } from '../link/session';
import type { StreamSpec } from '../settings';

export type { StreamInfo };

/** A page of subjects is several megabytes, which takes a small device or a slow link longer than other calls. */
const LIST_TIMEOUT_MS = 60_000;

/**
 * Whichever stream holds a range of subjects: one that exists, else one that the connection declares, else the fallback.
 * Its name is looked up, since someone else may have made it, or may make it again under another.
 */
export class CoveringStream {
  /** Set while steps run on a session that others already publish on. It never rejects. */
  preparing: Promise<unknown> | undefined;
  private found: { session: Session; names: Promise<string[]> } | undefined;

  constructor(
    readonly connection: NatsConnection,
    readonly subject: string,
    fallback: Omit<StreamSpec, 'subjects'>,
  ) {
    connection.requireJetStream();
    const { streams } = connection;
    if (!streams.declares(this.overlaps)) streams.declare({ ...fallback, subjects: [subject] }, { onDemand: true });
  }

  /** Runs a step now and on each new session. Publishers wait for it, also for one that comes with a deploy. */
  prepareWith(step: (session: Session) => Promise<unknown>): Unsubscribe {
    return this.connection.streams.prepareWith((session) => {
      const preparing = Promise.allSettled([this.preparing, step(session)]).then(() => {
        if (this.preparing === preparing) this.preparing = undefined;
      });
      return (this.preparing = preparing);
    });
  }

  /** Makes the stream if there is none. */
  async ensure(session: Session): Promise<void> {
    this.found = undefined;
    await this.names(session);
  }

  /** The stream's settings and state now. */
  async info(session: Session): Promise<StreamInfo> {
    const ask = async (): Promise<StreamInfo> => callApi(session, `STREAM.INFO.${await this.onlyName(session)}`);
    const info: StreamInfo = (await unlessMissing(ask())) ?? (await this.ensure(session).then(ask));
    const { name, retention } = info.config;
    if (retention === RetentionPolicy.Limits) return info;
    throw transientError(
      'NATS_STREAM_UNSUITABLE',
      `The stream ${quote(name)} has ${retention} retention, so it keeps no history to read. Store ${quote(this.subject)} in a stream with limits retention.`,
    );
  }

  private async onlyName(session: Session): Promise<string> {
    const [name = '', ...others] = await this.names(session);
    if (others.length === 0) return name;
    this.found = undefined;
    throw transientError(
      'NATS_STREAM_AMBIGUOUS',
      `Several streams hold parts of ${quote(this.subject)} (${quote([name, ...others].join(', '))}). Choose a namespace that lies within one of them.`,
    );
  }

  private names(session: Session): Promise<string[]> {
    if (this.found?.session === session) return this.found.names;
    const found = (this.found = { session, names: this.find(session) });
    found.names.catch(() => this.found === found && (this.found = undefined));
    return found.names;
  }

  private async find(session: Session): Promise<string[]> {
    const existing = await streamsOn(session, this.subject);
    if (existing.length > 0) return existing;
    await this.connection.streams.restore(session, this.overlaps);
    const made = await streamsOn(session, this.subject);
    if (made.length === 0) throw noStream(this.subject);
    return made;
  }

  private readonly overlaps = ({ subjects }: StreamSpec): boolean =>
    subjects.some((subject) => subjectsOverlap(subject, this.subject));
}

/** Every subject that has a message and matches the filter. The server answers from its index, 100,000 at a time. */
export async function listSubjects(session: Session, stream: string, filter: string): Promise<string[]> {
  let subjects: string[] = [];
  for (;;) {
    const query = { subjects_filter: filter, offset: subjects.length };
    const { state, total } = await callApi<StreamInfo & { total: number }>(
      session,
      `STREAM.INFO.${stream}`,
      query,
      LIST_TIMEOUT_MS,
    );
    const page = Object.keys(state.subjects ?? {});
    subjects = subjects.concat(page);
    // A subject that appears between two pages moves another onto both.
    if (page.length === 0 || subjects.length >= total) return query.offset === 0 ? subjects : [...new Set(subjects)];
  }
}
