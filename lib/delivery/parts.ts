import { isRecord } from '../core/records';

interface Sequence {
  accepted: Set<number>;
  /** A streamed split gives the count only with its last part. */
  count?: number;
}

/** Follows the parts that Split nodes made of one message, through any depth of splits within splits. */
export class PartsTally {
  private readonly sequences = new Map<unknown, Sequence>();

  /** Takes the `msg.parts` of an accepted message, and tells whether the whole original is now accepted. */
  accept(parts: unknown): boolean {
    for (let part = parts; isRecord(part) && typeof part.index === 'number'; part = part.parts) {
      const sequence: Sequence = this.sequences.get(part.id) ?? { accepted: new Set() };
      this.sequences.set(part.id, sequence);
      sequence.accepted.add(part.index);
      if (typeof part.count === 'number') sequence.count = part.count;
      if (sequence.count === undefined || sequence.accepted.size < sequence.count) return false;
    }
    return true;
  }
}
