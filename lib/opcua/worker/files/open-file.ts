/** An open file, read or written from front to back. After a lost link, the same step can be run again. */
import { DataType, type VariantOptions } from 'node-opcua';
import { PlantbusError, quote, transientError } from '../../../core/errors';
import type { Effect } from '../../faults';
import { hasStatus, StatusError } from '../../status';
import type { Login } from '../connect/login';
import type { Job } from '../job';
import { type FileObject, type FileProperties, type Method, numberOf, REFUSED, uint32, uint64 } from './file-object';
import { type Handle, Handles } from './handles';

/** The bits of Part 20, 4.2.2. */
const MODES = { Read: 0b0001, WriteEraseExisting: 0b0110, WriteAppend: 0b1010 };
/** For a server that states no limit. It is what the common stacks for small devices allow. */
const UNSTATED_LIMIT = 65_535;
const MIN_PIECE = 256;
/** What a message needs besides the data: its header, and for each of its chunks a header and a signature. */
const HEADER_BYTES = 1024;
const USABLE_SHARE = 0.95;
const TOO_LARGE = ['BadEncodingLimitsExceeded', 'BadRequestTooLarge', 'BadResponseTooLarge', 'BadTcpMessageTooLarge'];
/** The standard end of a file is an empty ByteString. Some servers answer with one of these instead. */
const AT_END = ['BadEndOfStream', 'BadNoData'];

export type OpenMode = keyof typeof MODES;

export interface OpenOptions {
  mode: OpenMode;
  chunkSize: number;
  /** Opens a trust list for reading these of its lists. */
  masks?: number;
}

export class OpenFile {
  /** Where the next byte is. Undefined when appending on a server that does not say. */
  position: number | undefined = 0;
  /** Bytes of a Read or a Write whose answer has not come. */
  private inDoubt = 0;
  private hasMoved = false;
  private wasResumed = false;
  private state: 'open' | 'closing' | 'closed' = 'open';

  private constructor(
    private readonly handle: Handle,
    private readonly handles: Handles,
    private readonly login: Login,
    public pieceSize: number,
  ) {}

  static async open(job: Job, file: FileObject, known: FileProperties, options: OpenOptions): Promise<OpenFile> {
    const { mode, chunkSize, masks } = options;
    const { channel, login } = job.session;
    const handles = Handles.of(job.session);
    const effect = mode === 'WriteEraseExisting' ? 'idempotent' : 'none';
    const handle = await (masks === undefined
      ? handles.open(job, file, 'Open', { dataType: DataType.Byte, value: MODES[mode] }, effect)
      : handles.open(job, file, 'OpenWithMasks', uint32(masks), effect));
    const fitsMessage = Math.max(Math.floor(channel.maxRequestSize * USABLE_SHARE) - HEADER_BYTES, MIN_PIECE);
    const pieceSize = Math.min(chunkSize, known.maxByteString ?? UNSTATED_LIMIT, fitsMessage);
    const opened = new OpenFile(handle, handles, login, pieceSize);
    if (mode === 'WriteAppend') opened.position = await opened.askPosition(job).catch(() => undefined);
    return opened;
  }

  /** The next bytes, however few the server gives. Empty at the end of the file. */
  async read(job: Job): Promise<Buffer> {
    for (let isRefused = false; ; isRefused = true) {
      if (this.inDoubt > 0) await this.rewind(job, isRefused);
      this.inDoubt = this.pieceSize;
      try {
        const data = await this.call(job, 'Read', [{ dataType: DataType.Int32, value: this.pieceSize }]);
        const bytes = this.bytesIn(data);
        this.advance(bytes.length);
        if (bytes.length === 0) await this.confirmPosition(job);
        return bytes;
      } catch (error) {
        if (hasStatus(error, ...AT_END)) return Buffer.alloc(0);
        this.shrinkOrThrow(error);
      }
    }
  }

  /** Writes the start of the data, and gives how many bytes that was. */
  async write(job: Job, data: Uint8Array): Promise<number> {
    if (this.inDoubt > 0) {
      const count = this.inDoubt;
      if (await this.hasArrived(job, count)) return this.advance(count);
      // Some servers close the channel on a message that is too large for them.
      if (!this.hasMoved) this.shrink();
    }
    for (;;) {
      const piece = Buffer.from(data.buffer, data.byteOffset, Math.min(data.length, this.pieceSize));
      this.inDoubt = piece.length;
      try {
        await this.call(job, 'Write', [{ dataType: DataType.ByteString, value: piece }]);
        return this.advance(piece.length);
      } catch (error) {
        this.shrinkOrThrow(error);
      }
    }
  }

  /** Many servers store what was written only now, so its failure is that of the write. */
  async close(job: Job): Promise<void> {
    const isRepeat = this.state === 'closing';
    if (!isRepeat) await this.confirmPosition(job);
    this.state = 'closing';
    await this.call(job, 'Close', []).catch((error: unknown) => {
      if (!isRepeat || !hasStatus(error, 'BadInvalidArgument', 'BadInvalidState')) throw error;
    });
    this.state = 'closed';
  }

  /** Has a trust list take what was written, and tells whether ApplyChanges must follow. */
  async closeAndUpdate(job: Job): Promise<boolean> {
    const isApplyRequired = await this.call(job, 'CloseAndUpdate', [], 'idempotent');
    this.state = 'closed';
    return isApplyRequired === true;
  }

  /** Has the handle closed, if it is still open, without waiting for that. */
  abandon(): void {
    if (this.state !== 'closed') this.handles.abandon(this.handle);
    this.state = 'closed';
  }

  private call(job: Job, method: Method, inputs: VariantOptions[], effect?: Effect): Promise<unknown> {
    // In a new session the same number may be the handle of another transfer.
    if (job.session.login !== this.login) return Promise.reject(this.interrupted('the server has lost the session'));
    return this.handle.file.call(job, method, [uint32(this.handle.id), ...inputs], effect);
  }

  private bytesIn(data: unknown): Buffer {
    if (data === null || data === undefined) return Buffer.alloc(0);
    if (data instanceof Uint8Array) return Buffer.from(data.buffer, data.byteOffset, data.length);
    const message = `The server's Read of ${quote(this.handle.file.address)} gave no bytes. Report it to the maker of the server.`;
    throw new PlantbusError('OPCUA_ANSWER_INVALID', message);
  }

  private advance(count: number): number {
    if (this.position !== undefined) this.position += count;
    this.inDoubt = 0;
    this.hasMoved = true;
    return count;
  }

  private shrink(): void {
    this.pieceSize = Math.min(this.pieceSize, Math.max(Math.floor(this.inDoubt / 2), MIN_PIECE));
  }

  private shrinkOrThrow(error: unknown): void {
    if (!hasStatus(error, ...TOO_LARGE) || this.inDoubt <= MIN_PIECE) throw error;
    this.shrink();
  }

  /** A Read may have moved the position although its answer was lost, or was too large to send. */
  private async rewind(job: Job, isRefused: boolean): Promise<void> {
    this.wasResumed ||= !isRefused;
    const reason = isRefused ? 'the server refused the chunk size, so lower it' : 'the server cannot set a position';
    await this.call(job, 'SetPosition', [uint64(this.position ?? 0)]).catch(this.ifRefused(reason));
  }

  private async hasArrived(job: Job, count: number): Promise<boolean> {
    this.wasResumed = true;
    const unknown = 'the server cannot say how much has arrived';
    const moved = ((await this.askPosition(job).catch(this.ifRefused(unknown))) ?? NaN) - (this.position ?? NaN);
    if (moved !== 0 && moved !== count) throw this.interrupted(unknown);
    return moved === count;
  }

  /** A slow server may carry out a call from the lost link after we have resumed, which skips or doubles a piece. */
  private async confirmPosition(job: Job): Promise<void> {
    if (!this.wasResumed) return;
    if ((await this.askPosition(job)) !== this.position) throw this.interrupted('the server has lost its place');
    this.wasResumed = false;
  }

  private async askPosition(job: Job): Promise<number | undefined> {
    return numberOf(await this.call(job, 'GetPosition', []));
  }

  private ifRefused(reason: string): (error: unknown) => never {
    return (error) => {
      throw error instanceof StatusError && error.code === REFUSED ? this.interrupted(reason) : error;
    };
  }

  private interrupted(reason: string): PlantbusError {
    const message = `The transfer of ${quote(this.handle.file.address)} cannot go on: ${reason}. Start it again.`;
    return transientError('OPCUA_FILE_INTERRUPTED', message);
  }
}
