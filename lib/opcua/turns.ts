/** Runs pieces of work one after the other, in the order in which they were given. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<T>(work: () => Promise<T> | T): Promise<T> {
    const result = this.last.then(work);
    this.last = result.then(ignore, ignore);
    return result;
  }
}

export function ignore(): void {}
