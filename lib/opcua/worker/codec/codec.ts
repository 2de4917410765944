import type { DataValue, NodeId, Variant } from 'node-opcua';
import { quote } from '../../../core/errors';
import { isAddress } from '../../address';
import type { Reading } from '../../sample';
import { StatusError } from '../../status';
import type { Job } from '../job';
import { Catalog } from './catalog';
import { dataValueToPlain, dataValueToReading, plainUnlessMisshapen, variantToPlain } from './decode';
import { type Encoding, plainToVariant } from './encode';
import { ANY_RANK, Misfit, NotLoaded, type ValueType } from './types';

export interface Target {
  type: ValueType;
  /** Any shape is taken if it is undefined. */
  valueRank?: number;
  /** Names the target in an error, such as `the argument Speed`. */
  label: string;
}

/** One codec, both ways: whatever it decodes, it encodes to the same value. */
export class Codec {
  readonly types: Catalog;
  private readonly encoding: Encoding;

  constructor(background: Job) {
    this.types = new Catalog(background);
    this.encoding = { known: this.types, namespaces: (uri) => background.session.namespaces.indexOf(uri) };
  }

  decode(job: Job, variants: Variant[]): Promise<unknown[]> {
    return this.convert(job, variants, (variant) => variantToPlain(variant, this.types));
  }

  /** A misshapen field is null, as one is that the server cannot give. */
  eventFields(job: Job, variants: Variant[]): Promise<unknown[]> {
    return this.convert(job, variants, (variant) => plainUnlessMisshapen(variant, this.types) ?? null);
  }

  /** `variableAt` names the node that a value is from, which helps to find its type. */
  values(job: Job, values: DataValue[], variableAt: (index: number) => NodeId | undefined): Promise<unknown[]> {
    return this.convert(job, values, (value) => dataValueToPlain(value, this.types), variableAt);
  }

  readings(job: Job, values: DataValue[], variableAt?: (index: number) => NodeId | undefined): Promise<Reading[]> {
    return this.convert(job, values, (value) => dataValueToReading(value, this.types), variableAt);
  }

  /** Rejects with `OPCUA_VALUE_INVALID` for a value that does not fit. */
  async encode(job: Job, plain: unknown, { type, valueRank = ANY_RANK, label }: Target): Promise<Variant> {
    try {
      const [variant] = await this.convert(job, [plain], () => plainToVariant(plain, type, valueRank, this.encoding));
      return variant as Variant;
    } catch (error) {
      const misfit = error instanceof RangeError ? new Misfit('is too large, or holds itself') : error;
      if (!(misfit instanceof Misfit)) throw error;
      const subject = misfit.path === '' ? `The value${shown(plain)}` : `The part ${misfit.path} of the value`;
      const message = `${subject} for ${label} ${misfit.message} (${misfit.statusCode}). Nothing was sent for it: correct the value.`;
      throw new StatusError('OPCUA_VALUE_INVALID', misfit.statusCode, message);
    }
  }

  /** The type that a user names: a built-in one, one of the server's by its name, or one by its address. */
  async typeNamed(job: Job, name: string): Promise<ValueType> {
    if (isAddress(name)) return this.typeOf(job, await job.session.resolver.resolve(job, name));
    const [type] = await this.convert(job, [name], () => this.types.byName(name));
    if (type) return type;
    const message = `There is no data type ${quote(name)}. Use auto, or a name such as Double, Int16 or String.`;
    throw new StatusError('OPCUA_TYPE_UNKNOWN', 'BadDataTypeIdUnknown', message);
  }

  typeOf(job: Job, dataTypeId: NodeId): Promise<ValueType> {
    return job.within(this.types.byDataType(dataTypeId));
  }

  private async convert<From, To>(
    job: Job,
    items: From[],
    convertOne: (item: From) => To,
    variableAt?: (index: number) => NodeId | undefined,
  ): Promise<To[]> {
    const results: To[] = [];
    for (;;) {
      try {
        while (results.length < items.length) results.push(convertOne(items[results.length] as From));
        return results;
      } catch (error) {
        if (!(error instanceof NotLoaded)) throw error;
        await job.within(this.types.load(error, variableAt?.(results.length)));
      }
    }
  }
}

function shown(plain: unknown): string {
  if (typeof plain === 'string') return ` ${quote(plain, 40)}`;
  return typeof plain === 'number' || typeof plain === 'boolean' || plain === null ? ` ${plain}` : '';
}
