/** Turns the steps of a run into one list, or into pages. A position is kept only once its samples are on their way. */
import { PlantbusError } from '../../core/errors';
import type { Sample } from '../sample';
import type { Step } from './history-run';

export interface Delivery {
  /** The samples of the last message. */
  samples: Sample[];
  reached: NonNullable<Step['reached']>[];
}

/** An incremental read ends before the limit, since after a long outage it would otherwise fail at every input. */
export async function collectAll(
  steps: AsyncIterable<Step>,
  maxSamples: number,
  isIncremental: boolean,
): Promise<Delivery> {
  const samples: Sample[] = [];
  const reached = new Map<string, Delivery['reached'][number][1]>();
  for await (const step of steps) {
    if (samples.length + step.samples.length > maxSamples) {
      if (isIncremental && samples.length > 0) break;
      const message = `The range holds more than ${maxSamples} samples. Set the output to pages, or shorten the range.`;
      throw new PlantbusError('OPCUA_HISTORY_TOO_LARGE', message, { tooLarge: true });
    }
    for (const sample of step.samples) samples.push(sample);
    if (step.reached) reached.set(...step.reached);
  }
  return { samples, reached: [...reached] };
}

/** A page is held until the next is known, since only then is it known not to be the last. Gives the last. */
export async function streamPages(
  steps: AsyncIterable<Step>,
  pageSize: number,
  sendPage: (page: Delivery) => Promise<void>,
): Promise<Delivery> {
  let held: Delivery = { samples: [], reached: [] };
  try {
    for await (const { samples, reached } of steps) {
      for (let start = 0; start < samples.length; start += pageSize) {
        const page = samples.slice(start, start + pageSize);
        if (held.samples.length === 0) {
          held.samples = page;
          continue;
        }
        const full = held;
        held = { samples: page, reached: [] };
        await sendPage(full);
      }
      if (reached) held.reached.push(reached);
    }
  } catch (error) {
    if (held.samples.length > 0) await sendPage(held);
    throw error;
  }
  return held;
}
