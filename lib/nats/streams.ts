import { RetentionPolicy, StorageType, type StreamConfig, type StreamInfo } from 'nats';
import { type PlantbusError, quote, toPlantbusError, transientError } from '../core/errors';
import type { Log } from '../core/log';
import { pause } from '../core/time';
import type { Unsubscribe } from '../core/watched';
import { subjectsOverlap } from '../template/subject-syntax';
import { isOutage, noStream, streamUnavailable } from './errors';
import { API_CODE, callApi, JetStreamError, streamsOn, toNanos, unlessMissing } from './link/jetstream-api';
import type { Session } from './link/session';
import type { StreamSpec } from './settings';

const RETRY_MS = 2000;
/** A cluster without a leader does not answer, and core NATS must not wait for that. */
const PREPARE_PATIENCE_MS = 6000;

/** The streams that a connection makes when they are missing. One that exists is never changed. */
export class Streams {
  private readonly declared = new Map<string, { spec: StreamSpec; isOnDemand: boolean }>();
  private readonly checks = new Map<string, Promise<StreamConfig>>();
  private readonly diagnoses = new Map<string, Promise<PlantbusError | undefined>>();
  private readonly steps = new Set<(session: Session) => Promise<unknown>>();
  private session: Session | undefined;

  constructor(private readonly log: Log) {}

  /** The first declaration of a name wins. One `onDemand` is made at its first use instead of at each connect. */
  declare(spec: StreamSpec, { onDemand = false } = {}): void {
    if (this.declared.has(spec.name)) return;
    this.declared.set(spec.name, { spec, isOnDemand: onDemand });
    if (this.session?.isOpen && !onDemand) void this.insist(this.session, spec.name);
  }

  declares(test: (spec: StreamSpec) => boolean): boolean {
    return [...this.declared.values()].some(({ spec }) => test(spec));
  }

  /** Has a step run now, and on each new session before anything is published on it. The step must not reject. */
  prepareWith(step: (session: Session) => Promise<unknown>): Unsubscribe {
    this.steps.add(step);
    if (this.session?.isOpen) void step(this.session);
    return () => this.steps.delete(step);
  }

  /** Checks the declared streams on a new session. A failure is logged, and tried again in the background. */
  async prepare(session: Session): Promise<void> {
    this.session = session;
    this.checks.clear();
    this.diagnoses.clear();
    const names = [...this.declared].flatMap(([name, { isOnDemand }]) => (isOnDemand ? [] : name));
    for (const name of names) void this.insist(session, name);
    const patience = new AbortController();
    const work = [...names.map((name) => this.ensure(session, name)), ...[...this.steps].map((step) => step(session))];
    void Promise.allSettled(work).then(() => patience.abort());
    await pause(PREPARE_PATIENCE_MS, patience.signal);
  }

  /** Gives the real settings of a declared stream once it exists. It asks the server once for each session. */
  ensure(session: Session, name: string): Promise<StreamConfig> {
    let check = this.checks.get(name);
    if (!check) {
      const started = (check = this.createIfMissing(session, name));
      this.checks.set(name, started);
      started.catch(() => this.checks.get(name) === started && this.checks.delete(name));
    }
    return check;
  }

  /** Asks again for the declared streams that pass the test, since one may have been deleted under a live session. */
  async restore(session: Session, test: (spec: StreamSpec) => boolean): Promise<boolean> {
    const names = [...this.declared].flatMap(([name, { spec }]) => (test(spec) ? name : []));
    for (const name of names) this.checks.delete(name);
    await Promise.all(names.map((name) => this.ensure(session, name)));
    return names.length > 0;
  }

  /** Why nothing acknowledged a publish. Undefined if a stream covers the subject, perhaps because it was just made. */
  diagnose(session: Session, subject: string): Promise<PlantbusError | undefined> {
    let diagnosis = this.diagnoses.get(subject);
    if (!diagnosis) {
      diagnosis = this.findCause(session, subject).finally(() => this.diagnoses.delete(subject));
      this.diagnoses.set(subject, diagnosis);
    }
    return diagnosis;
  }

  private async findCause(session: Session, subject: string): Promise<PlantbusError | undefined> {
    const isCovered = async (): Promise<boolean> => (await streamsOn(session, subject)).length > 0;
    const covers = ({ subjects }: StreamSpec): boolean => subjects.some((pattern) => subjectsOverlap(pattern, subject));
    try {
      if (await isCovered()) return undefined;
      return (await this.restore(session, covers)) && (await isCovered()) ? undefined : noStream(subject);
    } catch (thrown) {
      const error = toPlantbusError(thrown);
      if (isOutage(error)) return streamUnavailable(subject, 'JetStream does not answer');
      if (error.code !== 'NATS_PERMISSION_DENIED') return error;
      // Without the right to ask, a cluster's election cannot be told from a missing stream.
      return session.client.info?.cluster ? undefined : noStream(subject);
    }
  }

  private async insist(session: Session, name: string): Promise<void> {
    while (session.isOpen) {
      try {
        return void (await this.ensure(session, name));
      } catch (thrown) {
        const error = toPlantbusError(thrown);
        if (session.isOpen) this.log[isOutage(error) ? 'warn' : 'error'](error);
        await pause(RETRY_MS, session.ended);
      }
    }
  }

  private async createIfMissing(session: Session, name: string): Promise<StreamConfig> {
    const info = (): Promise<StreamInfo> => callApi(session, `STREAM.INFO.${name}`);
    const spec = this.declared.get(name)?.spec;
    if (!spec) return (await info()).config;
    const existing = await unlessMissing(info());
    if (existing) return existing.config;
    try {
      return (await callApi<StreamInfo>(session, `STREAM.CREATE.${name}`, configOf(spec))).config;
    } catch (error) {
      if (!(error instanceof JetStreamError) || isOutage(error)) throw error;
      // Another replica was first.
      if (error.apiCode === API_CODE.streamNameInUse) return (await info()).config;
      throw transientError(
        'NATS_STREAM_NOT_CREATED',
        `The stream ${quote(name)} could not be created (${error.description}). Correct its settings on the connection.`,
      );
    }
  }
}

function configOf(spec: StreamSpec): Partial<StreamConfig> {
  const { maxAgeMs = 0, duplicateWindowMs = 0 } = spec;
  return {
    name: spec.name,
    subjects: spec.subjects,
    retention: RetentionPolicy.Limits,
    storage: spec.storage === 'memory' ? StorageType.Memory : StorageType.File,
    num_replicas: spec.replicas ?? 1,
    max_age: toNanos(maxAgeMs),
    max_bytes: spec.maxBytes || -1,
    max_msgs_per_subject: spec.maxMessagesPerSubject || -1,
    // The server refuses a window that is longer than the messages last.
    duplicate_window: toNanos(Math.min(duplicateWindowMs, maxAgeMs || Infinity)),
    allow_direct: true,
  };
}
