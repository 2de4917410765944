import type { Change } from './group';

const WINDOW_MS = 100;

/** The first change opens it. At its end it gives the latest change of each item, by item id. */
export class ChangeWindow {
  private changes = new Map<string, Change>();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly onEnd: (changes: Map<string, Change>) => void) {}

  add(itemId: string, change: Change): void {
    this.changes.set(itemId, change);
    this.timer ??= setTimeout(() => this.end(), WINDOW_MS);
  }

  end(): void {
    const { changes } = this;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.changes = new Map();
    if (changes.size > 0) this.onEnd(changes);
  }
}
