import { until, Watched } from './watched';

export interface Lease<T> {
  readonly value: T;
  release(): void;
}

export interface Lifecycle<T> {
  open(): T;
  /** Must not reject. */
  close(value: T): Promise<void>;
  /** Called when the last user has left. The owner decides when to call `closeIfUnused`. */
  onUnused(): void;
}

/** Counts the users of something that the first of them opens. */
export class SharedResource<T> {
  private readonly users = new Watched(0);
  private opened: T | undefined;
  private closing: Promise<unknown> = Promise.resolve();

  constructor(private readonly lifecycle: Lifecycle<T>) {}

  acquire(): Lease<T> {
    const value = (this.opened ??= this.lifecycle.open());
    this.users.set(this.users.current + 1);
    let released = false;
    return {
      value,
      release: () => {
        if (released) return;
        released = true;
        this.users.set(this.users.current - 1);
        if (this.users.current === 0) this.lifecycle.onUnused();
      },
    };
  }

  closeIfUnused(): void {
    if (this.users.current === 0) this.startClosing();
  }

  /** Gives the users time to finish, then closes whether or not they have. */
  async close(graceMs: number): Promise<void> {
    await until(this.users, (count) => count === 0, graceMs);
    this.startClosing();
    await this.closing;
  }

  private startClosing(): void {
    const value = this.opened;
    if (value === undefined) return;
    this.opened = undefined;
    this.closing = Promise.all([this.closing, this.lifecycle.close(value)]).then(() => undefined);
  }
}
