import { PlantbusError, quote, toPlantbusError } from '../../core/errors';
import { Fifo } from '../../core/fifo';
import type { Log } from '../../core/log';
import { pause } from '../../core/time';
import type { OpcuaClient } from '../client';
import { samplesReceived } from '../metrics';
import { hasOverflowed } from '../monitor/tag-states';
import type { Sample } from '../sample';
import { Filler, type FillSettings } from './filler';
import { type Gap, historyTime, isInHistory, type Track } from './track';
import { Tracks } from './tracks';

/** Live samples, of all tags, that wait for the history before them. */
export const MAX_HELD = 100_000;
/** By then a publish has been stored, or has failed and gone to the outbox. */
const SETTLE_MS = 10_000;
/** A historian stores a value a moment after the server has published it. */
const HISTORIAN_LAG_MS = 1000;
const READS_AT_ONCE = 4;
const MAX_NAMED = 10;

export interface BackfillSettings extends FillSettings {
  /** How long the output may keep a sample before it sends it. */
  outputDelayMs: number;
}

export interface BackfillHost {
  id: string;
  dataDir: string;
  log: Log;
  closing: AbortSignal;
  send(samples: Sample[]): void;
  onGap(reason: 'no_history' | 'backfill_failed' | 'backfill_busy', count: number): void;
  /** The number of tags whose gap is still to be filled. */
  onProgress(tags: number): void;
}

/**
 * Stands between a monitor and its output. After a gap it holds a tag's live samples, sends what the history has before
 * them, and then lets them go. So each tag stays in order, and one mark says how far it has got.
 */
export class Backfill {
  private readonly tracks: Tracks;
  private readonly filler: Filler;
  /** Held tags: those that wait for the historian, and those that wait for a reader. */
  private unsorted: Track[] = [];
  private readonly unread = new Fifo<Track>();
  private readonly tasks = new Set<Promise<void>>();
  private readers = 0;
  private unfilled: Track[] = [];
  private heldSamples = 0;
  private heldTags = 0;

  constructor(
    client: OpcuaClient,
    private readonly settings: BackfillSettings,
    private readonly host: BackfillHost,
  ) {
    this.tracks = new Tracks({ ...host, settleMs: SETTLE_MS + settings.outputDelayMs }, settings.backfillMaxMs);
    this.filler = new Filler(client, settings, host.closing);
  }

  add(samples: Sample[], statuses: number[]): void {
    // The nodes that follow are closing too. What is not sent now is filled in after the deploy.
    if (this.host.closing.aborted) return;
    const passing: Sample[] = [];
    for (let index = 0; index < samples.length; index++) {
      const sample = samples[index] as Sample;
      const track = this.tracks.of(sample);
      if (sample.trigger === 'stale') {
        track.noteGap('possible');
        if (track.held) track.stale = { ...sample };
        else track.lacksHistory = false;
        passing.push(sample);
        continue;
      }
      track.stale = undefined;
      const gap = this.gapBefore(track, sample, statuses[index] as number);
      if (track.held || (gap !== 'none' && !track.lacksHistory)) {
        this.hold(track, sample, gap);
      } else {
        if (gap === 'certain') this.noteNoHistory(track);
        this.advance(track, sample);
        passing.push(sample);
      }
    }
    this.reportUnfilled();
    if (passing.length > 0) this.host.send(passing);
  }

  /** Before the next sample of every tag. */
  noteGap(gap: Exclude<Gap, 'none'>): void {
    for (const track of this.tracks.all()) track.noteGap(gap);
  }

  forget(names: string[]): void {
    this.tracks.forget(names);
  }

  async close(): Promise<void> {
    await Promise.all([this.tracks.close(this.settings.outputDelayMs === 0), ...this.tasks]);
  }

  private gapBefore(track: Track, sample: Sample, status: number): Gap {
    if (hasOverflowed(status)) track.noteGap('certain');
    // Such is the sample of a tag that the server has lost.
    if (historyTime(sample) === null) track.noteGap('possible');
    if (track.gap === 'none' || !isInHistory(sample)) return 'none';
    const { gap } = track;
    track.gap = 'none';
    return track.held || track.isBehind(sample) ? gap : 'none';
  }

  private advance(track: Track, sample: Sample): void {
    if (isInHistory(sample)) this.tracks.advance(track, historyTime(sample) as string, sample.value);
  }

  private hold(track: Track, sample: Sample, gap: Gap): void {
    if (!track.held) {
      this.sortLater(track, HISTORIAN_LAG_MS);
      this.host.onProgress(++this.heldTags);
    } else if (this.heldSamples >= MAX_HELD && track.held.length > 0 && isInHistory(sample)) {
      // The history has them too, so they become part of the gap.
      const dropped = track.held.takeAll().length;
      this.heldSamples -= dropped;
      this.host.onGap('backfill_busy', dropped);
      gap = 'certain';
    }
    track.hold({ sample, gap, at: performance.now() });
    this.heldSamples++;
  }

  private sortLater(track: Track, delayMs: number): void {
    if (this.unsorted.push(track) === 1) this.start(this.sort(delayMs));
  }

  /** Tags without a history go on at once, so that they never wait for the reads of the others. */
  private async sort(delayMs: number): Promise<void> {
    const { closing } = this.host;
    await pause(delayMs, closing);
    const round = this.unsorted;
    this.unsorted = [];
    const unknown = round.filter(({ address }) => address === '');
    if (unknown.length > 0 && !closing.aborted) await this.filler.lookUp(unknown);
    for (const track of round) {
      if (track.lacksHistory) await this.catchUp(track);
      else this.unread.push(track);
    }
    this.reportUnfilled();
    while (this.readers < READS_AT_ONCE && this.unread.length > 0) this.start(this.read());
  }

  private async read(): Promise<void> {
    this.readers++;
    try {
      for (let track = this.unread.shift(); track; track = this.unread.shift()) await this.catchUp(track);
      this.reportUnfilled();
    } finally {
      this.readers--;
    }
  }

  private start(work: Promise<void>): void {
    const task = work
      .catch((error: unknown) => this.host.log.warn(toPlantbusError(error)))
      .finally(() => this.tasks.delete(task));
    this.tasks.add(task);
  }

  private async catchUp(track: Track): Promise<void> {
    const { closing } = this.host;
    let ready: Sample[] = [];
    const flush = (): void => {
      if (ready.length > 0) this.host.send(ready);
      ready = [];
    };
    // Fixed for this turn, so that a tag with one gap after another leaves its reader to the others.
    const storedUntil = performance.now() - HISTORIAN_LAG_MS;
    for (let next = track.held?.peek(); next && !closing.aborted; next = track.held?.peek()) {
      const hasGap = next.gap !== 'none' && track.isBehind(next.sample);
      if (hasGap) flush();
      if (hasGap && !track.lacksHistory && next.at > storedUntil) {
        return this.sortLater(track, Math.max(next.at + HISTORIAN_LAG_MS - performance.now(), 1));
      }
      track.held?.shift();
      this.heldSamples--;
      if (hasGap) {
        await this.fill(track, next.sample, next.gap);
        if (closing.aborted) return;
      }
      this.advance(track, next.sample);
      ready.push(next.sample);
    }
    // What was held must not stand as the tag's latest while the link is down.
    if (track.stale && !closing.aborted) ready.push(track.stale);
    track.held = undefined;
    this.host.onProgress(--this.heldTags);
    flush();
  }

  private async fill(track: Track, live: Sample, gap: Gap): Promise<void> {
    const send = (samples: Sample[]): void => {
      if (this.host.closing.aborted) return;
      this.advance(track, samples.at(-1) as Sample);
      samplesReceived.add(samples.length, 'backfill');
      this.host.send(samples);
    };
    const shortfall = track.lacksHistory ? 'no-history' : await this.filler.fill(track, live, send);
    if (shortfall === 'no-history') {
      track.lacksHistory = true;
      if (gap === 'certain') this.noteNoHistory(track);
    } else if (shortfall && !this.host.closing.aborted) {
      this.host.onGap('backfill_failed', 1);
      this.host.log.warn(shortfall);
    }
  }

  private noteNoHistory(track: Track): void {
    this.host.onGap('no_history', 1);
    if (!track.wasReported) this.unfilled.push(track);
    track.wasReported = true;
  }

  private reportUnfilled(): void {
    if (this.unfilled.length === 0) return;
    const names = this.unfilled.slice(0, MAX_NAMED).map(({ name }) => quote(name));
    const more = this.unfilled.length > MAX_NAMED ? ` and ${this.unfilled.length - MAX_NAMED} more` : '';
    this.unfilled = [];
    const message = `The server keeps no history of ${names.join(', ')}${more}, so a gap stays open. Have it keep one, or raise the queue size.`;
    this.host.log.warn(new PlantbusError('OPCUA_BACKFILL_NO_HISTORY', message));
  }
}
