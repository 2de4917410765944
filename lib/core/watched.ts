export type Unsubscribe = () => void;

export interface Watchable<T> {
  readonly current: T;
  /** Calls the listener at each later change. */
  subscribe(listener: (value: T) => void): Unsubscribe;
}

/** A value with listeners. */
export class Watched<T> implements Watchable<T> {
  private readonly listeners = new Set<(value: T) => void>();

  constructor(public current: T) {}

  set(value: T): void {
    this.current = value;
    for (const listener of [...this.listeners]) listener(value);
  }

  subscribe(listener: (value: T) => void): Unsubscribe {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }
}

/** Resolves true once the value passes the test, or false when the time is up. */
export function until<T>(watched: Watchable<T>, test: (value: T) => boolean, timeoutMs: number): Promise<boolean> {
  if (test(watched.current)) return Promise.resolve(true);
  return new Promise((resolve) => {
    const finish = (passed: boolean): void => {
      clearTimeout(timer);
      unsubscribe();
      resolve(passed);
    };
    const timer = setTimeout(finish, timeoutMs, false);
    const unsubscribe = watched.subscribe((value) => {
      if (test(value)) finish(true);
    });
  });
}
