import { isDeepStrictEqual } from 'node:util';
import { DataType, type Variant, WriteRequest as ServiceRequest, type WriteResponse } from 'node-opcua';
import { type PlantbusError, quote, toPlantbusError } from '../../../core/errors';
import { type Attribute, attributeNumber } from '../../attributes';
import { type Effect, type Fault, toFault, unanswered } from '../../faults';
import { gaveUpWaiting, isBad, StatusError, statusError } from '../../status';
import { readAttributes } from '../address-space/read';
import { bytesOf } from '../codec/decode';
import type { Job } from '../job';
import { statusName } from '../status-codes';
import { withoutRepeats, WriteOrder } from '../write/order';
import { convert, locate, type Pending, type WriteItem } from '../write/prepare';

export type { WriteItem };

export interface WriteRequest {
  items: WriteItem[];
  /** Patterns. If there are any, no other node is written. */
  allow: string[];
  effect: Exclude<Effect, 'none'>;
  readBack: boolean;
}

export interface WriteResult {
  nodeId: string;
  attributeId: Attribute;
  dataType: string | null;
  statusCode: string;
  readBack?: unknown;
  fault?: Fault;
}

const writeOrder = (): WriteOrder => new WriteOrder();

/** It rejects only while nothing has been sent. From then on, each item has a result of its own. */
export async function write(job: Job, request: WriteRequest): Promise<WriteResult[]> {
  const prepare = async (): Promise<Pending[]> => {
    const pending = await locate(job, request.items, request.allow);
    await convert(job, pending);
    // A refusal is final for the sender, so it must not rest on an old look at the tag.
    const refused = pending.filter(({ fault }) => fault?.code === 'OPCUA_VALUE_INVALID');
    for (const entry of refused) entry.fault = undefined;
    await convert(job, refused, 'held-shape');
    return pending;
  };
  const done = await job.session.cache(writeOrder).run(prepare, async (pending) => {
    for (const round of withoutRepeats(pending.filter(({ fault }) => !fault))) {
      await send(job, round, request.effect);
      await mendMismatches(job, round, request.effect);
      if (request.readBack) await readBack(job, round);
    }
  });
  return done.map(({ key, item, variant, statusCode = 'BadUnexpectedError', fault, readBack }) => ({
    nodeId: key,
    attributeId: item.attributeId,
    dataType: variant ? DataType[variant.dataType] : null,
    statusCode: fault instanceof StatusError ? fault.statusCode : fault ? 'BadUnexpectedError' : statusCode,
    ...(readBack !== undefined && { readBack }),
    ...(fault && { fault: toFault(fault) }),
  }));
}

async function send(job: Job, pending: Pending[], effect: Effect): Promise<void> {
  const call = async (chunk: Pending[]): Promise<(string | PlantbusError)[] | null> => {
    const request = new ServiceRequest({
      nodesToWrite: chunk.map(({ nodeId, item, indexRange }) => ({
        nodeId,
        attributeId: attributeNumber(item.attributeId),
        indexRange,
      })),
    });
    request.nodesToWrite?.forEach(({ value }, index) => {
      const { variant, sourceTimestamp = null } = chunk[index] as Pending;
      Object.assign(value, { value: variant, sourceTimestamp });
    });
    return (await job.send<WriteResponse>(request, effect)).results?.map(statusName) ?? null;
  };
  const outcomes = await job.split('write', pending, call, { effect, onFault: (error) => error });
  pending.forEach((entry, index) => {
    const outcome = outcomes[index] as string | PlantbusError;
    entry.statusCode = typeof outcome === 'string' ? outcome : undefined;
    entry.fault = typeof outcome === 'string' ? refusal(entry, outcome, effect) : outcome;
    if (outcome === 'BadNodeIdUnknown') job.session.resolver.forget(entry.item.nodeId);
  });
}

function refusal({ key }: Pending, statusCode: string, effect: Effect): PlantbusError | undefined {
  if (gaveUpWaiting(statusCode)) return unanswered('timeout', effect);
  return isBad(statusCode) ? statusError('OPCUA_WRITE_FAILED', `Cannot write ${quote(key)}`, statusCode) : undefined;
}

/** The server has refused these, so it is safe to send them again, if a new look at their types gives other bytes. */
async function mendMismatches(job: Job, round: Pending[], effect: Effect): Promise<void> {
  const refused = round.filter(
    ({ statusCode, item }) => statusCode === 'BadTypeMismatch' && item.dataType === undefined,
  );
  if (refused.length === 0) return;
  if (refused.some(({ variant }) => variant?.dataType === DataType.ExtensionObject)) job.session.codec.types.forget();
  const again = refused.map((entry): Pending => ({ ...entry, variant: undefined, fault: undefined }));
  await convert(job, again, 'held-type').catch(() => undefined);
  const bytes = (variant: Variant | undefined): Buffer => bytesOf((stream) => variant?.encode(stream));
  const mended = refused.filter((entry, index) => {
    const variant = again[index]?.variant;
    return variant && !bytes(variant).equals(bytes(entry.variant)) && Object.assign(entry, { variant });
  });
  await send(job, mended, effect);
}

/** The value has been written by now, so no fault of this step is one to try again. */
async function readBack(job: Job, round: Pending[]): Promise<void> {
  const written = round.filter(({ fault }) => !fault);
  const { codec } = job.session;
  try {
    const nodesToRead = written.map(({ nodeId, item, indexRange }) => ({
      nodeId,
      attributeId: attributeNumber(item.attributeId),
      indexRange,
    }));
    const readings = await codec.readings(job, await readAttributes(job, nodesToRead));
    const expected = await codec.decode(
      job,
      written.map(({ variant }) => variant as Variant),
    );
    readings.forEach(({ value, statusCode }, index) => {
      const entry = written[index] as Pending;
      entry.readBack = value;
      if (isBad(statusCode)) entry.fault = unconfirmed(entry, `cannot be read back (${statusCode})`);
      else if (!isDeepStrictEqual(value, expected[index]))
        entry.fault = unconfirmed(entry, 'reads back as another value');
    });
  } catch (error) {
    for (const entry of written)
      entry.fault = unconfirmed(entry, `cannot be read back (${toPlantbusError(error).code})`);
  }
}

function unconfirmed({ key }: Pending, what: string): PlantbusError {
  const message = `${quote(key)} was written, but ${what}. Check whether the PLC's program sets it too.`;
  return new StatusError('OPCUA_READ_BACK_FAILED', 'BadDataLost', message);
}
