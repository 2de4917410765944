import { notSentInTime } from '../faults';
import { monotonicMs } from '../protocol';

/** Bounds the requests in flight and paces them, first come first served. */
export class Gate {
  private readonly waiting = new Set<() => void>();
  private inFlight = 0;
  private notBefore = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly maxInFlight: number,
    private readonly delayMs: number,
  ) {}

  /** Whoever gets in must `leave`. */
  enter(deadline: number): Promise<void> | undefined {
    if (this.waiting.size === 0 && this.tryAdmit()) return undefined;
    return new Promise((resolve, reject) => {
      const admit = (): void => {
        clearTimeout(timer);
        resolve();
      };
      const timer = setTimeout(() => {
        this.waiting.delete(admit);
        reject(notSentInTime());
      }, deadline - monotonicMs());
      this.waiting.add(admit);
    });
  }

  leave(): void {
    this.inFlight--;
    this.admitWaiting();
  }

  private admitWaiting(): void {
    for (const admit of this.waiting) {
      if (!this.tryAdmit()) return;
      this.waiting.delete(admit);
      admit();
    }
  }

  private tryAdmit(): boolean {
    if (this.inFlight >= this.maxInFlight) return false;
    const now = monotonicMs();
    if (now < this.notBefore) {
      this.timer ??= setTimeout(() => {
        this.timer = undefined;
        this.admitWaiting();
      }, this.notBefore - now);
      return false;
    }
    this.notBefore = now + this.delayMs;
    this.inFlight++;
    return true;
  }
}
