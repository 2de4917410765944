import { Counter, Gauge, Histogram, Registry } from 'prom-client';

/** Label values come from the outside (event names, subjects), so each metric has a bounded number of series. */
export const MAX_SERIES = 200;
const MAX_LABEL_LENGTH = 100;
const OVERFLOW_LABEL = 'other';
const PREFIX = 'plantbus';

const registry = new Registry();

export const metricsContentType: string = registry.contentType;

export interface Tally {
  /** Takes one value for each of the counter's labels, in their order. */
  add(amount: number, ...labelValues: string[]): void;
}

interface Series {
  values: string[];
  uncollected: number;
}

/** Define a metric once, at the top of the module that feeds it. Adding is cheap enough for each message. */
export function defineCounter(name: string, help: string, labelNames: string[] = []): Tally {
  const series = new Map<string, Series>();
  const overflow: Series = { values: labelNames.map(() => OVERFLOW_LABEL), uncollected: 0 };
  const seriesOf = (labelValues: string[]): Series => {
    // All halves of surrogate pairs look the same in UTF-8, and Prometheus refuses a series that it gets twice.
    const values = labelValues.map((value) => value.slice(0, MAX_LABEL_LENGTH).replace(/\p{Cs}/gu, '\uFFFD'));
    const key = values.join('\0');
    if (!series.has(key) && series.size < MAX_SERIES) series.set(key, { values, uncollected: 0 });
    return series.get(key) ?? overflow;
  };
  new Counter({
    name: `${PREFIX}_${name}`,
    help,
    labelNames,
    registers: [registry],
    collect() {
      for (const each of overflow.uncollected > 0 ? [...series.values(), overflow] : series.values()) {
        this.labels(...each.values).inc(each.uncollected);
        each.uncollected = 0;
      }
    },
  });
  return {
    add(amount, ...labelValues) {
      (series.get(labelValues.join('\0')) ?? seriesOf(labelValues)).uncollected += amount;
    },
  };
}

export interface Reading {
  value: number;
  labels?: Record<string, string>;
}

/** A gauge is read when the metrics are, so it costs nothing in between. */
export function defineGauge(
  name: string,
  help: string,
  labelNames: string[],
  read: () => Reading[] | Promise<Reading[]>,
): void {
  new Gauge({
    name: `${PREFIX}_${name}`,
    help,
    labelNames,
    registers: [registry],
    async collect() {
      const readings = await read();
      this.reset();
      for (const { labels = {}, value } of readings.slice(0, MAX_SERIES)) this.set(labels, value);
    },
  });
}

export function defineHistogram(name: string, help: string, buckets: number[]): { observe(value: number): void } {
  return new Histogram({ name: `${PREFIX}_${name}`, help, buckets, registers: [registry] });
}

/** The Prometheus text of the whole suite, with each metric's name starting with the given prefix. */
export async function renderMetrics(prefix: string): Promise<string> {
  const text = await registry.metrics();
  const nameStart = new RegExp(`(^|\\n)(# HELP |# TYPE )?${PREFIX}_`, 'g');
  return text.replace(nameStart, (_, lineStart: string, comment?: string) => `${lineStart}${comment ?? ''}${prefix}_`);
}
