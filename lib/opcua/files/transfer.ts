/** The flow's side of reading or writing one file. */
import { PlantbusError, toPlantbusError } from '../../core/errors';
import { pause } from '../../core/time';
import type { OpcuaClient, OperationRequest, OperationResult } from '../client';
import { runTask } from '../exchange';
import { cancelled } from '../faults';
import { monotonicMs } from '../protocol';
import { ignore } from '../turns';
import type { OpenMode } from '../worker/operations/files';
import { fileTooLarge, incompleteWrite } from './errors';

/** In one step, after which the link is taken to be the victim of that very call. */
const MAX_LINK_LOSSES = 8;
/** The news that the link is down comes a moment after the fault of the call. */
const RESUME_DELAY_MS = 100;

let lastTransfer = 0;

export interface TransferOptions {
  nodeId: string;
  chunkSize: number;
  /** For each call, and for a lost link to come back. */
  timeoutMs: number;
  signal: AbortSignal;
  /** `total` is undefined if the server does not tell the size. */
  onProgress: (bytes: number, total: number | undefined) => void;
}

export class Transfer {
  /** Read or written so far. */
  bytes = 0;
  /** What the server gave as the file's size before it was opened. */
  sizeBefore: number | undefined;
  private readonly transfer = ++lastTransfer;

  constructor(
    private readonly client: OpcuaClient,
    private readonly options: TransferOptions,
  ) {}

  /** Reads until the server gives nothing, whatever size it has stated. */
  async *read(maxBytes = Infinity): AsyncGenerator<Buffer> {
    const { transfer, options } = this;
    try {
      await this.open('Read', maxBytes);
      for (;;) {
        const data = await this.step('fileRead', { transfer });
        if (data.length === 0) break;
        this.bytes += data.length;
        if (this.bytes > maxBytes) throw fileTooLarge(options.nodeId, maxBytes);
        options.onProgress(this.bytes, this.sizeBefore);
        yield Buffer.from(data.buffer, data.byteOffset, data.length);
      }
      // All is read, so a Close that fails is only tried again.
      await this.client.request('fileClose', { transfer }, { signal: options.signal }).catch(ignore);
    } finally {
      this.release();
    }
  }

  async write(data: Uint8Array, mode: Exclude<OpenMode, 'Read'>): Promise<void> {
    const { transfer } = this;
    try {
      const pieceSize = await this.open(mode);
      try {
        while (this.bytes < data.length) {
          // A copy, since a view would take all the data across to the worker each time.
          const piece = new Uint8Array(data.subarray(this.bytes, this.bytes + pieceSize));
          this.bytes += await this.step('fileWrite', { transfer, data: piece });
          this.options.onProgress(this.bytes, data.length);
        }
        await this.step('fileClose', { transfer });
      } catch (error) {
        throw incompleteWrite(toPlantbusError(error), this.bytes, data.length, mode === 'WriteAppend');
      }
    } finally {
      this.release();
    }
  }

  private async open(mode: OpenMode, maxBytes?: number): Promise<number> {
    const { nodeId, chunkSize, timeoutMs, signal } = this.options;
    if (signal.aborted) throw cancelled();
    const request = { transfer: this.transfer, nodeId, mode, chunkSize, maxBytes };
    const effect = mode === 'WriteEraseExisting' ? 'idempotent' : 'none';
    const { size, pieceSize } = await this.client.request('fileOpen', request, { timeoutMs, signal, effect });
    this.sizeBefore = size;
    return pieceSize;
  }

  /** The session, and with it the handle, often outlives a lost link. The worker finds out where it stands. */
  private async step<Name extends 'fileRead' | 'fileWrite' | 'fileClose'>(
    name: Name,
    request: OperationRequest<Name>,
  ): Promise<OperationResult<Name>> {
    const { timeoutMs, signal } = this.options;
    let giveUpAt = Infinity;
    for (let losses = 0; ;) {
      if (signal.aborted) throw cancelled();
      try {
        return await this.client.request(name, request, { timeoutMs, signal });
      } catch (error) {
        const code = error instanceof PlantbusError ? error.code : '';
        if (code === 'OPCUA_LINK_LOST') losses++;
        else if (code !== 'OPCUA_NOT_CONNECTED') throw error;
        giveUpAt = Math.min(giveUpAt, monotonicMs() + timeoutMs);
        if (losses > MAX_LINK_LOSSES || monotonicMs() >= giveUpAt) throw error;
        await pause(RESUME_DELAY_MS, signal);
      }
    }
  }

  private release(): void {
    runTask('fileRelease', { transfer: this.transfer }).catch(ignore);
  }
}
