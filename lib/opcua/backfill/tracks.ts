import { PositionFile, type PositionSettings } from '../history/position-file';
import type { Sample } from '../sample';
import { isMark, type Mark, Track } from './track';

/** The tags of one monitor, and their marks on disk. */
export class Tracks {
  /** By identifier, since a namespace's index can change. Few tags share one, so finding a tag builds no text. */
  private readonly byIdentifier = new Map<string, Track[]>();
  private readonly file: PositionFile<Mark>;
  /** Of tags that have had no sample since the start. */
  private readonly unclaimed: Map<string, Mark>;
  private readonly startedAt = performance.now();

  constructor(
    settings: Pick<PositionSettings<Mark>, 'dataDir' | 'id' | 'log' | 'settleMs'>,
    /** A tag that has not come by then is taken to be no longer wanted. */
    private readonly keepMs: number,
  ) {
    this.file = new PositionFile({ ...settings, isPosition: isMark, current: () => this.marks() });
    this.unclaimed = new Map(this.file.saved);
  }

  all(): Track[] {
    return [...this.byIdentifier.values()].flat();
  }

  of({ name, identifier }: Sample): Track {
    const namesakes = this.byIdentifier.get(identifier);
    if (namesakes) for (const track of namesakes) if (track.name === name) return track;
    const id = JSON.stringify([name, identifier]);
    const track = new Track(id, name, this.unclaimed.get(id));
    this.unclaimed.delete(id);
    this.byIdentifier.set(identifier, [...(namesakes ?? []), track]);
    return track;
  }

  advance(track: Track, time: string, value: unknown): void {
    const isFirst = track.time === undefined;
    track.advance(time, value);
    if (isFirst) this.file.addNow(track.id, track.mark as Mark);
    this.file.moved();
  }

  forget(names: string[]): void {
    const gone = new Set(names);
    for (const [identifier, tracks] of this.byIdentifier) {
      const kept = tracks.filter(({ name }) => !gone.has(name));
      if (kept.length > 0) this.byIdentifier.set(identifier, kept);
      else this.byIdentifier.delete(identifier);
    }
    this.file.moved();
  }

  close(isAllDelivered: boolean): Promise<void> {
    return this.file.close(isAllDelivered);
  }

  private marks(): Map<string, Mark> {
    if (performance.now() - this.startedAt > this.keepMs) this.unclaimed.clear();
    const marks = new Map(this.unclaimed);
    for (const { id, mark } of this.all()) if (mark) marks.set(id, mark);
    return marks;
  }
}
