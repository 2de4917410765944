const MIN_SWEEP_GAP_MS = 20;

/** One timer for any number of deadlines on the clock of `performance.now()`. */
export class Deadlines {
  private earliest = Infinity;
  private timer: NodeJS.Timeout | undefined;

  /** `sweep` ends what is overdue, and calls `watch` again for what is not. */
  constructor(private readonly sweep: (now: number) => void) {}

  watch(deadline: number): void {
    if (deadline >= this.earliest) return;
    this.earliest = deadline;
    clearTimeout(this.timer);
    // After a stall of the event loop, answers that wait in the socket are read before the sweep.
    this.timer = setTimeout(() => setImmediate(this.run), Math.max(deadline - performance.now(), MIN_SWEEP_GAP_MS));
  }

  stop(): void {
    clearTimeout(this.timer);
    this.earliest = Infinity;
  }

  private readonly run = (): void => {
    this.stop();
    this.sweep(performance.now());
  };
}
