/**
 * Sees to it that every handle is closed. A handle locks its file for as long as the session lives (Part 20, 4.2.2),
 * and ours outlives lost links, so one that is forgotten could lock a file for years.
 */
import { type CallResponse, CloseSessionRequest, type VariantOptions } from 'node-opcua';
import { PlantbusError, quote } from '../../../core/errors';
import { withDeadline } from '../../../core/time';
import { type Effect, notSentInTime, unanswered } from '../../faults';
import { monotonicMs } from '../../protocol';
import { hasStatus } from '../../status';
import { ignore, Turns } from '../../turns';
import type { Login } from '../connect/login';
import { Job } from '../job';
import type { Session } from '../session';
import { type FileObject, uint32 } from './file-object';

const CLOSE_AGAIN_MS = 2000;

export interface Handle {
  file: FileObject;
  id: number;
}

const byLogin = new WeakMap<Login, Handles>();

/** For each new link, before anything else uses its session. It rejects if that session had to be ended. */
export async function releaseFiles(session: Session): Promise<void> {
  await byLogin.get(session.login)?.continueOn(session);
  if (!session.isOpen) throw await session.channel.ended;
}

/** The handles of one session on the server that nobody uses any more. */
export class Handles {
  private readonly abandoned = new Set<Handle>();
  /** Files whose Open was never answered. They may be open under a handle that we do not know. */
  private readonly unnamed = new Set<FileObject>();
  private readonly turns = new Turns();
  private timer: NodeJS.Timeout | undefined;

  private constructor(private session: Session) {}

  static of(session: Session): Handles {
    const handles = byLogin.get(session.login) ?? new Handles(session);
    byLogin.set(session.login, handles);
    return handles;
  }

  continueOn(session: Session): Promise<void> {
    this.session = session;
    return this.release();
  }

  /** It goes on listening for the answer after the job's time is up, so that a late handle is closed too. */
  async open(
    job: Job,
    file: FileObject,
    method: 'Open' | 'OpenWithMasks',
    input: VariantOptions,
    effect: Effect,
  ): Promise<Handle> {
    const { session } = job;
    await job.within(this.turns.take(ignore));
    const { deadline = monotonicMs() + session.options.timeoutMs } = job;
    await session.gate.enter(deadline);
    try {
      const timeoutMs = deadline - monotonicMs();
      if (timeoutMs < 1) throw notSentInTime();
      const request = file.request(method, [input]);
      const opening = session
        .send<CallResponse>(request, Math.max(timeoutMs, session.options.browseTimeoutMs), effect)
        .then((response) => this.take(file, file.resultOf(method, response)))
        .catch((error: unknown) => this.noteUnanswered(file, error));
      return await withDeadline(opening, timeoutMs, () => {
        opening.then((late) => this.abandon(late), ignore);
        return unanswered('timeout', effect);
      });
    } finally {
      session.gate.leave();
    }
  }

  /** Closes it now, or when the link is back. */
  abandon(handle: Handle): void {
    this.abandoned.add(handle);
    void this.release();
  }

  private take(file: FileObject, id: unknown): Handle {
    if (typeof id !== 'number') {
      const message = `The server opened ${quote(file.address)} and gave no handle. Report it to the maker of the server.`;
      throw new PlantbusError('OPCUA_ANSWER_INVALID', message);
    }
    // The server has given this number out again, so the Close that we thought lost has reached it.
    for (const old of this.abandoned)
      if (old.id === id && old.file.address === file.address) this.abandoned.delete(old);
    return { file, id };
  }

  private noteUnanswered(file: FileObject, error: unknown): never {
    if (hasStatus(error, 'BadTimeout', 'BadCommunicationError') && !error.code.endsWith('_REFUSED')) {
      this.unnamed.add(file);
      void this.release();
    }
    throw error;
  }

  private release(): Promise<void> {
    return this.turns.take(async () => {
      clearTimeout(this.timer);
      if (!this.session.isOpen) return;
      try {
        for (const handle of this.abandoned) await this.close(handle);
        for (const file of this.unnamed) await this.releaseUnnamed(file);
      } catch {
        this.timer = setTimeout(() => void this.release(), CLOSE_AGAIN_MS).unref();
      }
    });
  }

  private async close(handle: Handle): Promise<void> {
    try {
      await handle.file.call(this.job(), 'Close', [uint32(handle.id)]);
    } catch (error) {
      if (error instanceof PlantbusError && error.transient && !hasStatus(error, 'BadInvalidState')) throw error;
    }
    this.abandoned.delete(handle);
  }

  /** Only the end of the session frees such a handle. Its subscriptions stay, for the next session to take over. */
  private async releaseUnnamed(file: FileObject): Promise<void> {
    const { channel } = this.session;
    if ((await file.properties(this.job())).openCount !== 0) {
      await this.job().send(new CloseSessionRequest({ deleteSubscriptions: false }));
      channel.end(channel.lost(`its session was ended to unlock the file ${quote(file.address)}`));
    }
    this.unnamed.delete(file);
  }

  private job(): Job {
    return new Job(this.session, { deadline: monotonicMs() + this.session.options.timeoutMs });
  }
}
