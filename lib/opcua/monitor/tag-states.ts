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

/** The last that is known of a tag, but for its value: the flow may change an array or a structure that it gets. */
interface TagState extends TagIdentity {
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

  /** Gives false if there were none. */
  clear(): boolean {
    const hadTags = this.states.size > 0;
    this.states.clear();
    return hadTags;
  }

  apply({ trigger, numbers, values, statusNames }: Changes): Batch & { overflows: number } {
    const batch = { samples: [] as Sample[], statuses: [] as number[], overflows: 0 };
    const now = Date.now();
    for (let index = 0, row = 0; index < values.length; index++, row += COLUMNS) {
      const state = this.states.get(numbers[row + COLUMN.tag] as number);
      if (!state || (numbers[row + COLUMN.isRepeat] === 1 && !state.isStale)) continue;
      const status = numbers[row + COLUMN.status] as number;
      const dataType = numbers[row + COLUMN.dataType] as number;
      if (hasOverflowed(status)) batch.overflows++;
      // A bad value has no type, and the tag keeps its own.
      if (dataType !== 0) state.dataType = BUILT_IN_TYPES[dataType] ?? 'Null';
      state.status = status;
      state.statusCode = status === 0 ? 'Good' : (statusNames.get(status) ?? 'Bad');
      state.sourceTime = numbers[row + COLUMN.sourceTime] as number;
      state.serverTime = numbers[row + COLUMN.serverTime] as number;
      state.isStale = false;
      batch.samples.push(this.sampleOf(state, values[index], trigger, now));
      batch.statuses.push(status);
    }
    return batch;
  }

  /** One sample for each tag that has had a value and is not stale already. */
  markStale(): Batch {
    const now = Date.now();
    const fresh = [...this.states.values()].filter(({ isStale, status }) => !isStale && !Number.isNaN(status));
    const lost = { statusCode: 'BadNoCommunication', sourceTime: NaN, serverTime: NaN };
    for (const state of fresh) state.isStale = true;
    return {
      samples: fresh.map((state) => this.sampleOf({ ...state, ...lost }, null, 'stale', now)),
      statuses: fresh.map(() => BAD_NO_COMMUNICATION),
    };
  }

  /** The last value again, for each of these that is still stale. */
  revive(ids: number[], values: unknown[]): Batch {
    const batch: Batch = { samples: [], statuses: [] };
    const now = Date.now();
    for (const [index, id] of ids.entries()) {
      const state = this.states.get(id);
      if (!state?.isStale) continue;
      state.isStale = false;
      batch.samples.push(this.sampleOf(state, values[index], 'change', now));
      batch.statuses.push(state.status);
    }
    return batch;
  }

  private sampleOf(state: TagState, value: unknown, trigger: Trigger, now: number): Sample {
    const sourceTimestamp = this.sourceIso.format(state.sourceTime);
    const serverTimestamp = this.serverIso.format(state.serverTime);
    const chosen = this.timestamp === 'source' ? (sourceTimestamp ?? serverTimestamp) : serverTimestamp;
    return {
      name: state.name,
      nodeId: state.nodeId,
      namespaceIndex: state.namespaceIndex,
      identifier: state.identifier,
      value,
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
  dataType: 'Null',
  status: NaN,
  statusCode: 'BadWaitingForInitialData',
  sourceTime: NaN,
  serverTime: NaN,
  isStale: false,
};
