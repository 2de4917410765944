/** The four ways in which a monitor turns samples into messages. */
import { setOwn } from '../../core/records';
import type { Sample } from '../sample';

export interface OutputSettings {
  output: 'each' | 'batch' | 'window' | 'snapshot';
  batchSize: number;
  batchDelayMs: number;
  windowMs: number;
}

export interface Output {
  add(samples: Sample[]): void;
  /** Takes the names of tags that are no longer wanted. */
  forget?(names: string[]): void;
  /** Sends what is held. */
  flush(): void;
}

type Send = (msg: { payload: unknown; topic?: string }) => void;

export function createOutput(settings: OutputSettings, send: Send): Output {
  switch (settings.output) {
    case 'each':
      return { add: (samples) => samples.forEach((payload) => send({ topic: payload.name, payload })), flush() {} };
    case 'batch':
      return batchOutput(settings, send);
    case 'window':
      return windowOutput(settings, send);
    case 'snapshot':
      return snapshotOutput(settings, send);
  }
}

/** `start` begins the delay unless it is running, and `flush` ends it early. A delay of 0 ends at once. */
function delayed(delayMs: number, action: () => void): { start: () => void; flush: () => void } {
  let timer: NodeJS.Timeout | undefined;
  const flush = (): void => {
    clearTimeout(timer);
    timer = undefined;
    action();
  };
  return { start: () => (delayMs === 0 ? action() : void (timer ??= setTimeout(flush, delayMs))), flush };
}

function batchOutput({ batchSize, batchDelayMs }: OutputSettings, send: Send): Output {
  let held: Sample[] = [];
  const { start, flush } = delayed(batchDelayMs, () => {
    const payload = held;
    held = [];
    if (payload.length > 0) send({ payload });
  });
  return {
    add(samples) {
      for (const sample of samples) if (held.push(sample) === batchSize) flush();
      if (held.length > 0) start();
    },
    flush,
  };
}

function windowOutput({ windowMs }: OutputSettings, send: Send): Output {
  const latest = new Map<string, Sample>();
  const { start, flush } = delayed(windowMs, () => {
    const payload = [...latest.values()];
    latest.clear();
    if (payload.length > 0) send({ payload });
  });
  return {
    add(samples) {
      for (const sample of samples) latest.set(`${sample.name}\0${sample.nodeId}`, sample);
      start();
    },
    flush,
  };
}

function snapshotOutput({ windowMs }: OutputSettings, send: Send): Output {
  const latest = new Map<string, unknown>();
  let hasNews = false;
  const { start, flush } = delayed(windowMs, () => {
    if (!hasNews) return;
    hasNews = false;
    const payload: Record<string, unknown> = {};
    // An array or a structure appears in many snapshots, and the flow may change each.
    for (const [name, value] of latest)
      setOwn(payload, name, value && typeof value === 'object' ? structuredClone(value) : value);
    send({ payload });
  });
  return {
    add(samples) {
      for (const { name, value } of samples) latest.set(name, value);
      hasNews = true;
      start();
    },
    forget(names) {
      flush();
      for (const name of names) latest.delete(name);
    },
    flush,
  };
}
