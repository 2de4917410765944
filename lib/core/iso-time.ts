/** Formats epoch milliseconds. The times of a batch mostly share their second, and `toISOString` is slow. */
export class IsoTime {
  private ms = NaN;
  private text = '';
  private second = NaN;
  private upToSecond = '';

  /** Null for NaN. */
  format(ms: number): string | null {
    if (ms === this.ms) return this.text;
    if (Number.isNaN(ms)) return null;
    const second = Math.floor(ms / 1000);
    if (second !== this.second) {
      this.second = second;
      this.upToSecond = new Date(ms).toISOString().slice(0, -4);
    }
    this.ms = ms;
    return (this.text = `${this.upToSecond}${String(1000 + ms - second * 1000).slice(1)}Z`);
  }
}
