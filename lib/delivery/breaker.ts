import { transientError } from '../core/errors';

export interface BreakerPolicy {
  /** Failures in a row that open it. */
  failures: number;
  openMs: number;
  /** Good trials in a row that close it again. */
  trials: number;
}

type State =
  | { kind: 'closed'; failures: number }
  | { kind: 'open'; until: number }
  | { kind: 'trying'; passed: number; isBusy: boolean };

/** Spares something that keeps failing: refuses all work for a while, then lets one trial through at a time. */
export class Breaker {
  private state: State = { kind: 'closed', failures: 0 };

  constructor(
    private readonly policy: BreakerPolicy,
    /** Names what is spared, in the error. */
    private readonly subject: string,
    /** An error that fails this, such as the caller's own mistake, counts neither way. */
    private readonly counts: (error: unknown) => boolean,
  ) {}

  async run<T>(work: () => Promise<T>): Promise<T> {
    const admittedIn = this.admit();
    try {
      const result = await work();
      this.record(admittedIn, 'passed');
      return result;
    } catch (error) {
      this.record(admittedIn, this.counts(error) ? 'failed' : 'void');
      throw error;
    }
  }

  private admit(): State {
    if (this.state.kind === 'open' && performance.now() >= this.state.until) {
      this.state = { kind: 'trying', passed: 0, isBusy: false };
    }
    const { state } = this;
    if (state.kind === 'open' || (state.kind === 'trying' && state.isBusy)) {
      const message = `The breaker of ${this.subject} is open, so nothing was sent. It closes by itself: mend the cause of the earlier failures.`;
      throw transientError('BREAKER_OPEN', message);
    }
    if (state.kind === 'trying') state.isBusy = true;
    return state;
  }

  private record(state: State, result: 'passed' | 'failed' | 'void'): void {
    // Work that began before the breaker last changed says nothing about the present.
    if (state !== this.state) return;
    if (state.kind === 'closed') {
      if (result === 'passed') state.failures = 0;
      if (result === 'failed' && ++state.failures >= this.policy.failures) this.open();
    } else if (state.kind === 'trying') {
      state.isBusy = false;
      if (result === 'failed') this.open();
      if (result === 'passed' && ++state.passed >= this.policy.trials) this.state = { kind: 'closed', failures: 0 };
    }
  }

  private open(): void {
    this.state = { kind: 'open', until: performance.now() + this.policy.openMs };
  }
}
