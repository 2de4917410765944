import { LRUCache } from 'lru-cache';

/** The subjects that were published to most recently. */
export class RecentSubjects {
  private readonly subjects: LRUCache<string, true>;

  constructor(max: number) {
    this.subjects = new LRUCache({ max });
  }

  get size(): number {
    return this.subjects.size;
  }

  readonly add = (subject: string): void => void this.subjects.set(subject, true);

  sorted(): string[] {
    return [...this.subjects.keys()].sort();
  }
}
