import { isDeepStrictEqual } from 'node:util';

/** What was last sent of a tag. */
export class LastSample {
  value: unknown = null;
  private status = 0;
  private sourceTime = NaN;
  /** A scan reads past the queue, and the change that it has seen is still to be sent as one. */
  private wasChange = false;

  /** Gives true for a change that was sent before, as a server does when a session is resumed or an item is made anew. */
  note(value: unknown, status: number, sourceTime: number, isChange: boolean): boolean {
    const isKnown =
      this.wasChange &&
      sourceTime === this.sourceTime &&
      status === this.status &&
      isDeepStrictEqual(value, this.value);
    this.value = value;
    this.status = status;
    this.sourceTime = sourceTime;
    this.wasChange = isChange || isKnown;
    return isChange && isKnown;
  }
}
