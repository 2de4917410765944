/** What `opcua-file` does with a message. */
import { PlantbusError, quote } from '../../core/errors';
import type { PartSender } from '../../delivery/parts';
import { type RetryPolicy, withRetry } from '../../delivery/retry';
import { canonicalAddress } from '../address';
import type { OpcuaClient } from '../client';
import { addressFor, type AddressSettings } from '../message-address';
import { bytesOfPayload, checkedEncoding } from './encodings';
import { chunksOf, wholeFile } from './formats';
import { inTurn } from './in-turn';
import { MAX_UNFINISHED_BYTES } from './limits';
import { Transfer, type TransferOptions } from './transfer';

type Message = Record<string, unknown>;

export interface FileSettings extends AddressSettings {
  mode: 'Read' | 'ReadSize' | 'Write' | 'WriteEraseExisting' | 'WriteAppend';
  encoding: string;
  format: 'buffer' | 'utf8' | 'lines' | 'chunks';
  chunkSize: number;
  maxBytes: number;
  timeoutMs: number;
  retry: RetryPolicy;
}

export interface FileListener {
  /** For each chunk but the last, which is the result. */
  senderFor(input: Message): PartSender;
  onProgress: TransferOptions['onProgress'];
  onWarning(warning: PlantbusError): void;
}

export class FileAccess {
  /** Undefined if each message names it. */
  private readonly encoding: string | undefined;

  /** `closing` ends reads and retries. Writes go on until `givingUp`, as one that is cut short damages its file. */
  constructor(
    private readonly client: OpcuaClient,
    private readonly settings: FileSettings,
    private readonly signals: { closing: AbortSignal; givingUp: AbortSignal },
    private readonly listener: FileListener,
  ) {
    const { encoding } = settings;
    this.encoding = encoding === 'setbymsg' ? undefined : checkedEncoding(encoding, 'The encoding');
  }

  /** Gives the properties to set on the message. */
  run(msg: Message): Promise<Message> {
    const nodeId = addressFor(msg, this.settings, { readsOnly: false });
    return inTurn(this.client, canonicalAddress(nodeId), this.settings.timeoutMs, this.prepare(msg, nodeId));
  }

  /** Whatever is wrong with the message is found here, before the file is touched. */
  private prepare(msg: Message, nodeId: string): () => Promise<Message> {
    const { mode, format, retry } = this.settings;
    const retried = (work: () => Promise<Message>) => () => withRetry(retry, this.signals.closing, work);
    if (mode === 'ReadSize') return retried(() => this.size(nodeId));
    const needsEncoding = mode === 'Read' ? format !== 'buffer' : !ArrayBuffer.isView(msg.payload);
    const encoding = this.encoding ?? (needsEncoding ? checkedEncoding(msg.encoding, 'msg.encoding') : 'none');
    if (mode === 'Read' && format === 'chunks') return () => this.stream(msg, nodeId, encoding);
    if (mode === 'Read' && format !== 'chunks') return retried(() => this.read(nodeId, format, encoding));
    const data = bytesOfPayload(msg.payload, encoding, mode === 'WriteAppend');
    return retried(() => this.write(nodeId, data, mode === 'WriteAppend'));
  }

  private async size(nodeId: string): Promise<Message> {
    const { closing: signal } = this.signals;
    let size = await this.client.request('fileSize', { nodeId }, { timeoutMs: this.settings.timeoutMs, signal });
    if (size === undefined) {
      // Since 1.05 a server need not know the size of a file.
      size = 0;
      for await (const piece of this.transfer(nodeId, signal).read()) size += piece.length;
    }
    return { payload: size, size };
  }

  private async read(nodeId: string, format: 'buffer' | 'utf8' | 'lines', encoding: string): Promise<Message> {
    const transfer = this.transfer(nodeId, this.signals.closing);
    const payload = await wholeFile(transfer.read(this.settings.maxBytes), format, encoding);
    return { payload, size: this.sizeRead(nodeId, transfer) };
  }

  /** Only the wait for the first chunk is retried, since starting again would send chunks twice. */
  private async stream(msg: Message, nodeId: string, encoding: string): Promise<Message> {
    const { closing } = this.signals;
    const { transfer, chunks, first } = await withRetry(this.settings.retry, closing, async () => {
      const transfer = this.transfer(nodeId, closing);
      const chunks = chunksOf(transfer.read(), encoding);
      return { transfer, chunks, first: await chunks.next() };
    });
    const sender = this.listener.senderFor(msg);
    const sequence = { id: sender.id, ch: '', ...(msg.parts !== undefined && { parts: msg.parts }) };
    try {
      for (let index = 0, next = first; ; index++, next = await chunks.next()) {
        const { payload, isLast } = next.value as { payload: Buffer | string; isLast: boolean };
        const parts = { ...sequence, type: typeof payload === 'string' ? 'string' : 'buffer', index };
        if (isLast) {
          return {
            payload,
            parts: { ...parts, count: index + 1 },
            complete: true,
            size: this.sizeRead(nodeId, transfer),
          };
        }
        sender.send({ payload, parts });
        await sender.keepPace((MAX_UNFINISHED_BYTES * (index + 1)) / transfer.bytes);
      }
    } finally {
      sender.end();
      await chunks.return(undefined);
    }
  }

  private async write(nodeId: string, data: Uint8Array, isAppend: boolean): Promise<Message> {
    const transfer = this.transfer(nodeId, this.signals.givingUp);
    await transfer.write(data, isAppend ? 'WriteAppend' : 'WriteEraseExisting');
    const before = isAppend ? transfer.sizeBefore : 0;
    return { size: before === undefined ? null : before + data.length, bytesWritten: data.length };
  }

  private sizeRead(nodeId: string, { bytes, sizeBefore = 0 }: Transfer): number {
    if (bytes < sizeBefore) {
      const message = `${quote(nodeId)} ended before the size that the server states. Check whether it changed while it was read.`;
      this.listener.onWarning(new PlantbusError('OPCUA_FILE_SHORTER', message));
    }
    return bytes;
  }

  private transfer(nodeId: string, signal: AbortSignal): Transfer {
    const { chunkSize, timeoutMs } = this.settings;
    return new Transfer(this.client, { nodeId, chunkSize, timeoutMs, signal, onProgress: this.listener.onProgress });
  }
}
