import { PlantbusError, quote, toPlantbusError } from '../../core/errors';
import { pause } from '../../core/time';
import { until } from '../../core/watched';
import type { OpcuaClient } from '../client';
import { HOUR_MS } from '../history/fields';
import { HistoryReader } from '../history/reader';
import { sampleOf } from '../history/sample-of';
import { valueKey } from '../history/seen';
import { NO_HISTORY } from '../history/slice';
import type { Sample } from '../sample';
import { hasStatus } from '../status';
import { rowsBetween } from './between';
import { historyTime, type Mark, type Track } from './track';

/** Tries of one gap that bring nothing while the link is up. Live samples wait meanwhile, so they are few. */
const MAX_TRIES = 3;
const RETRY_MS = 1000;
const NO_RETRY = { attempts: 1, initialDelayMs: 0, maxDelayMs: 0, multiplier: 1, jitter: 0, onTimeout: false };
const LACKS_HISTORY = [...NO_HISTORY, 'BadServiceUnsupported', 'BadNotImplemented', 'BadNotSupported'];
const RAW = { aggregate: 'Raw', resampleMs: 0, pageSize: 1000 } as const;

export interface FillSettings {
  backfillMaxMs: number;
  timestamp: 'source' | 'server';
}

/** `no-history`, or why the gap stays open in whole or in part. Undefined if it is closed. */
export type Shortfall = 'no-history' | PlantbusError | undefined;

/** Reads what one tag has missed, through lost links. */
export class Filler {
  private readonly reader: HistoryReader;

  constructor(
    private readonly client: OpcuaClient,
    private readonly settings: FillSettings,
    private readonly signal: AbortSignal,
  ) {
    const reading = { maxIntervalMs: HOUR_MS, mayWiden: true, readDelayMs: 0, timeoutMs: undefined, retry: NO_RETRY };
    this.reader = new HistoryReader(client, reading, signal);
  }

  /** One request for all, which spares a server thousands that it would refuse. A tag is tried if that fails. */
  async lookUp(tracks: Track[]): Promise<void> {
    const answer = await this.reader.tags(tracks.map(({ name, nodeId }) => ({ nodeId, name }))).catch(() => undefined);
    tracks.forEach((track, index) => {
      const tag = answer?.tags[index];
      track.address = tag?.address ?? track.nodeId;
      track.lacksHistory = tag?.mayHaveHistory === false;
    });
  }

  /** `send` has to advance the track, so that a new try goes on where the last ended. */
  async fill(track: Track, live: Sample, send: (samples: Sample[]) => void): Promise<Shortfall> {
    const before = { time: historyTime(live) as string, value: valueKey(live.value) };
    const to = Date.parse(before.time) + 1;
    const earliest = to - Math.ceil(this.settings.backfillMaxMs);
    const isCut = Date.parse(track.time ?? before.time) < earliest;
    for (let tries = 1; !this.signal.aborted;) {
      const after = track.mark as Mark;
      const query = { ...RAW, nodeId: track.address, from: Math.max(Date.parse(after.time), earliest), to };
      let wasLinkLost = this.client.state.current.kind !== 'connected';
      const unfollow = this.client.state.subscribe(() => (wasLinkLost = true));
      try {
        for await (const rows of rowsBetween(this.reader.read(query), after, before)) {
          tries = 1;
          send(rows.map((row) => sampleOf(live, row, 'backfill', this.settings.timestamp === 'server')));
        }
        return isCut ? tooOld(track) : undefined;
      } catch (thrown) {
        if (hasStatus(thrown, ...LACKS_HISTORY)) return 'no-history';
        const error = toPlantbusError(thrown);
        await pause(error.transient ? RETRY_MS : 0, this.signal);
        if (!wasLinkLost && (!error.transient || ++tries > MAX_TRIES)) return failed(track, error);
        await this.connected();
      } finally {
        unfollow();
      }
    }
    return undefined;
  }

  private async connected(): Promise<void> {
    while (!this.signal.aborted && !(await until(this.client.state, ({ kind }) => kind === 'connected', RETRY_MS)));
  }
}

function tooOld({ name }: Track): PlantbusError {
  const message = `The gap of ${quote(name)} is longer than backfillMaxMs, so only its end was filled. Read the rest with opcua-history.`;
  return new PlantbusError('OPCUA_BACKFILL_FAILED', message);
}

function failed({ name, time }: Track, cause: PlantbusError): PlantbusError {
  const message = `The gap of ${quote(name)} after ${time} stays open. Read it with opcua-history. ${cause.message}`;
  return new PlantbusError('OPCUA_BACKFILL_FAILED', message);
}
