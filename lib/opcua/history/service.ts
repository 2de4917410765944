import { PlantbusError, transientError } from '../../core/errors';
import type { Log } from '../../core/log';
import type { PartSender } from '../../delivery/parts';
import type { OpcuaClient } from '../client';
import { cancelled } from '../faults';
import { Turns } from '../turns';
import { type HistoryPlan, planHistory } from './history-message';
import { HistoryRun, type RunSettings } from './history-run';
import { collectAll, type Delivery, streamPages } from './outputs';
import { PositionFile } from './position-file';
import { isPosition, type Position } from './positions';
import { HistoryReader, type ReaderSettings } from './reader';

export const MAX_WAITING_READS = 100;
/** In pages that a later node has not finished. */
const MAX_UNFINISHED_SAMPLES = 50_000;
const SETTLE_MS = 1000;

type Message = Record<string, unknown>;

export type HistorySettings = Parameters<typeof planHistory>[1] &
  ReaderSettings &
  RunSettings & { output: 'all' | 'pages'; maxSamples: number; incremental: boolean };

export interface HistoryHost {
  id: string;
  dataDir: string;
  log: Log;
  closing: AbortSignal;
  /** For each page but the last, which is the result. */
  senderFor(input: Message): PartSender;
  onProgress(samples: number): void;
}

/** Answers the messages of one node in turn, which spares the server's few continuation points and keeps positions in order. */
export class HistoryService {
  private readonly reader: HistoryReader;
  private readonly file: PositionFile<Position> | undefined;
  private readonly positions: Map<string, Position> | undefined;
  private readonly turns = new Turns();
  private waiting = 0;

  constructor(
    client: OpcuaClient,
    private readonly settings: HistorySettings,
    private readonly host: HistoryHost,
  ) {
    this.reader = new HistoryReader(client, settings, host.closing, ({ aggregate }) => {
      const message = `The server cannot give the ${aggregate}. It is worked out locally, so every raw value crosses the network.`;
      host.log.warn(new PlantbusError('OPCUA_AGGREGATE_LOCAL', message));
    });
    if (!settings.incremental) return;
    const current = (): Map<string, Position> => new Map(this.positions);
    this.file = new PositionFile({ ...host, settleMs: SETTLE_MS, isPosition, current });
    this.positions = new Map(this.file.saved);
  }

  /** Gives the properties of the last message, or of the only one. */
  async read(msg: Message): Promise<Message & { count: number; statusCode: string }> {
    const plan = planHistory(msg, this.settings);
    if (this.waiting > MAX_WAITING_READS) {
      const message = `${MAX_WAITING_READS} reads are already waiting in this node. Ask less often, or for less.`;
      throw transientError('OPCUA_HISTORY_BUSY', message);
    }
    this.waiting++;
    return this.turns.take(() => this.run(msg, plan)).finally(() => this.waiting--);
  }

  async close(): Promise<void> {
    await this.file?.close(true);
  }

  private async run(msg: Message, plan: HistoryPlan): Promise<Message & { count: number; statusCode: string }> {
    const { output, pageSize, maxSamples, incremental } = this.settings;
    this.checkOpen();
    if (msg.reset === true) {
      this.positions?.clear();
      this.file?.moved();
    }
    const run = new HistoryRun(this.reader, plan, this.settings, this.positions);
    const outer = msg.parts === undefined ? {} : { parts: msg.parts };
    const sender = this.host.senderFor(msg);
    // With a `len` above 1, a Join node puts the pages together as one list.
    const parts = { ...outer, id: sender.id, type: 'array', len: Math.max(pageSize, 2) };
    let index = 0;
    let count = 0;
    const sendPage = async (page: Delivery): Promise<void> => {
      this.checkOpen();
      sender.send({ payload: page.samples, parts: { ...parts, index: index++ } });
      this.keep(page);
      this.host.onProgress((count += page.samples.length));
      await sender.keepPace((MAX_UNFINISHED_SAMPLES * index) / count);
    };

    const last = await (output === 'all'
      ? collectAll(run.steps(), maxSamples, incremental)
      : streamPages(run.steps(), pageSize, sendPage).finally(() => sender.end()));
    this.checkOpen();
    this.keep(last);
    const { results, faults } = run;
    for (const fault of faults) this.host.log.warn(fault);
    return {
      payload: last.samples,
      count: count + last.samples.length,
      statusCode: (results.find(({ message }) => message) ?? results.at(-1))?.statusCode ?? 'Good',
      results,
      ...(output === 'pages' && { parts: { ...parts, index, count: index + 1 }, complete: true }),
    };
  }

  /** The nodes that follow are closing too, and would lose what the position then counts as sent. */
  private checkOpen(): void {
    if (this.host.closing.aborted) throw cancelled();
  }

  private keep({ reached }: Delivery): void {
    for (const [key, position] of reached) this.positions?.set(key, position);
    this.file?.moved();
  }
}
