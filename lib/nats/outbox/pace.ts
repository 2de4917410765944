import { WINDOW } from '../publish/window';
import type { Entry } from './entry';
import { BYTES_PER_MS } from './page';

/** Well within a page's timeout. */
const TRANSFER_TARGET_MS = 2000;
const MAX_GROWTH = 4;
const MAX_SHRINKING = 0.5;

/** Sizes the pages of one drain. The first is one entry, which finds out whether the stream is back. */
export class Pace {
  /** With its fraction, so that a small page can grow by less than an entry. */
  private entries = 1;
  /** What any page takes, however small. Smaller pages would only make a distant server or a busy process slower. */
  private latencyMs = 0;

  get pageSize(): number {
    return Math.floor(this.entries);
  }

  sent(page: readonly Pick<Entry, 'size'>[], tookMs: number): void {
    if (page.length === 1) this.latencyMs = Math.max(tookMs - (page[0]?.size ?? 0) / BYTES_PER_MS, 0);
    const transferMs = Math.max(tookMs - this.latencyMs, 1);
    const factor = Math.min(Math.max(TRANSFER_TARGET_MS / transferMs, MAX_SHRINKING), MAX_GROWTH);
    this.entries = Math.min(Math.max(this.entries * factor, 1), WINDOW.messages);
  }

  failed(): void {
    this.entries = 1;
  }
}
