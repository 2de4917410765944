import { isRecord } from '../core/records';

/** Answers one input with a sequence of messages, no faster than the flow finishes them. */
export interface PartSender {
  /** For their `msg.parts.id`. */
  readonly id: string;
  /** Sends a copy of the input with these properties. */
  send(properties: Record<string, unknown>): void;
  /** Waits while a later node has more than this many parts unfinished. */
  keepPace(maxParts: number): Promise<void>;
  end(): void;
}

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
