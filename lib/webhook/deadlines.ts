/** Gives many items the same time each, with one timer: they fall due in the order in which they were added. */
export class Deadlines<T> {
  private readonly dueAt = new Map<T, number>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly timeoutMs: number,
    private readonly onDue: (item: T) => void,
  ) {}

  get size(): number {
    return this.dueAt.size;
  }

  items(): T[] {
    return [...this.dueAt.keys()];
  }

  add(item: T): void {
    this.dueAt.set(item, performance.now() + this.timeoutMs);
    this.timer ??= setTimeout(this.expire, this.timeoutMs).unref();
  }

  delete(item: T): void {
    this.dueAt.delete(item);
  }

  private readonly expire = (): void => {
    const now = performance.now();
    for (const [item, due] of this.dueAt) {
      if (due > now) {
        this.timer = setTimeout(this.expire, due - now).unref();
        return;
      }
      this.dueAt.delete(item);
      this.onDue(item);
    }
    this.timer = undefined;
  };
}
