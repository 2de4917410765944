/** A queue whose `shift` takes constant time at any length, which an array's does not. */
export class Fifo<T> {
  private incoming: T[] = [];
  private outgoing: T[] = [];

  get length(): number {
    return this.incoming.length + this.outgoing.length;
  }

  push(item: T): void {
    this.incoming.push(item);
  }

  /** What `shift` would give. */
  peek(): T | undefined {
    return this.outgoing.length > 0 ? this.outgoing.at(-1) : this.incoming[0];
  }

  shift(): T | undefined {
    if (this.outgoing.length === 0 && this.incoming.length > 0) {
      [this.outgoing, this.incoming] = [this.incoming.reverse(), this.outgoing];
    }
    return this.outgoing.pop();
  }

  /** Empties the queue, and gives what it held, oldest first. */
  takeAll(): T[] {
    const items = this.outgoing.reverse().concat(this.incoming);
    [this.outgoing, this.incoming] = [[], []];
    return items;
  }
}
