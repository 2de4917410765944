import { Fifo } from '../core/fifo';

/** Runs a bounded number of pieces of work at once. The rest wait in order, as many as their nodes have inputs in progress. */
export class Limiter {
  private readonly waiting = new Fifo<() => void>();

  constructor(private free: number) {}

  /** Work whose signal has aborted by its turn is not started. */
  async run<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      signal.throwIfAborted();
      return await work();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.free++;
    }
  }
}
