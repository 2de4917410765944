import { IsoTime } from '../../core/iso-time';
import { BUILT_IN_TYPES, type Sample, type TagIdentity, type Trigger } from '../sample';
import { type Changes, COLUMN, COLUMNS } from './events';

export type TimestampChoice = 'source' | 'server';

/** InfoType DataValue with the Overflow bit (Part 4, 7.39.1). */
const OVERFLOW = 0x480;
const BAD_NO_COMMUNICATION = 0x80310000;

export function hasOverflowed(status: number): boolean {
  return (status & OVERFLOW) === OVERFLOW;
}

/** The last that is known of a tag. Samples are made from it anew, since the flow may change those that it gets. */
interface TagState extends TagIdentity {
  value: unknown;
  dataType: string;
  /** NaN before the first value. */
  status: number;
  statusCode: string;
  sourceTime: number;
  serverTime: number;
  isStale: boolean;
}

export interface Batch {
  samples: Sample[];
  /** The 32-bit status of each sample, with the info bits that its name leaves out. */
  statuses: number[];
}

/** Turns the worker's packed changes into samples. */
export class TagStates {
  private readonly states = new Map<number, TagState>();
  private readonly sourceIso = new IsoTime();
  private readonly serverIso = new IsoTime();
  private readonly ownIso = new IsoTime();

  constructor(private readonly timestamp: TimestampChoice) {}

  announce(tags: (TagIdentity & { id: number })[]): void {
    for (const { id, name, nodeId, namespaceIndex, identifier } of tags) {
      const known = this.states.get(id);
      if (known) Object.assign(known, { nodeId, namespaceIndex, identifier });
      else this.states.set(id, { name, nodeId, namespaceIndex, identifier, ...NO_VALUE });
    }
  }

  /** Gives the names of the tags. */
  remove(ids: number[]): string[] {
    const names = ids.flatMap((id) => this.states.get(id)?.name ?? []);
    for (const id of ids) this.states.delete(id);
    return names;
  }

  clear(): void {
    this.states.clear();
  }

  apply({ trigger, numbers, values, statusNames }: Changes): Batch & { overflows: number } {
    const batch = { samples: [] as Sample[], statuses: [] as number[], overflows: 0 };
    const now = Date.now();
    for (let index = 0, row = 0; index < values.length; index++, row += COLUMNS) {
      const state = this.states.get(numbers[row + COLUMN.tag] as number);
      if (!state) continue;
      const status = numbers[row + COLUMN.status] as number;
      const dataType = numbers[row + COLUMN.dataType] as number;
      const sourceTime = numbers[row + COLUMN.sourceTime] as number;
      // A server gives its current values again when a session is resumed or an item is created anew.
      const isRepeat = sourceTime === state.sourceTime && status === state.status && values[index] === state.value;
      if (isRepeat && trigger === 'change' && !state.isStale) continue;
      if (hasOverflowed(status)) batch.overflows++;
      // A bad value has no type, and the tag keeps its own.
      if (dataType !== 0) state.dataType = BUILT_IN_TYPES[dataType] ?? 'Null';
      state.value = values[index];
      state.status = status;
      state.statusCode = status === 0 ? 'Good' : (statusNames.get(status) ?? 'Bad');
      state.sourceTime = sourceTime;
      state.serverTime = numbers[row + COLUMN.serverTime] as number;
      state.isStale = false;
      batch.samples.push(this.sampleOf(state, trigger, now));
      batch.statuses.push(status);
    }
    return batch;
  }

  /** One sample for each tag that has had a value and is not stale already. */
  markStale(): Batch {
    const now = Date.now();
    const fresh = [...this.states.values()].filter(({ isStale, status }) => !isStale && !Number.isNaN(status));
    const lost = { value: null, statusCode: 'BadNoCommunication', sourceTime: NaN, serverTime: NaN };
    for (const state of fresh) state.isStale = true;
    return {
      samples: fresh.map((state) => this.sampleOf({ ...state, ...lost }, 'stale', now)),
      statuses: fresh.map(() => BAD_NO_COMMUNICATION),
    };
  }

  /** The last value again, for each of these that is still stale. */
  revive(ids: number[]): Batch {
    const now = Date.now();
    const stale = ids.flatMap((id) => this.states.get(id) ?? []).filter(({ isStale }) => isStale);
    for (const state of stale) state.isStale = false;
    return {
      samples: stale.map((state) => this.sampleOf(state, 'change', now)),
      statuses: stale.map(({ status }) => status),
    };
  }

  private sampleOf(state: TagState, trigger: Trigger, now: number): Sample {
    const sourceTimestamp = this.sourceIso.format(state.sourceTime);
    const serverTimestamp = this.serverIso.format(state.serverTime);
    const chosen = this.timestamp === 'source' ? (sourceTimestamp ?? serverTimestamp) : serverTimestamp;
    return {
      name: state.name,
      nodeId: state.nodeId,
      namespaceIndex: state.namespaceIndex,
      identifier: state.identifier,
      value: state.value,
      dataType: state.dataType,
      statusCode: state.statusCode,
      trigger,
      timestamp: chosen ?? (this.ownIso.format(now) as string),
      sourceTimestamp,
      serverTimestamp,
    };
  }
}

const NO_VALUE = {
  value: null,
  dataType: 'Null',
  status: NaN,
  statusCode: 'BadWaitingForInitialData',
  sourceTime: NaN,
  serverTime: NaN,
  isStale: false,
};
