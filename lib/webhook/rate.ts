export interface Rate {
  count: number;
  windowMs: number;
}

const WINDOW_MS: Record<string, number> = { second: 1000, minute: 60_000, hour: 3_600_000, day: 86_400_000 };

/** Reads `60/minute`. Gives undefined for `off`. */
export function parseRate(text: string): Rate | undefined {
  if (/^(off|false)$/i.test(text)) return undefined;
  const [, count, unit = ''] = /^([1-9]\d*)\s*(?:\/|per)\s*(second|minute|hour|day)s?$/i.exec(text) ?? [];
  const windowMs = WINDOW_MS[unit.toLowerCase()];
  if (windowMs === undefined) throw new Error('write it as 60/minute, with second, minute, hour or day, or as off');
  return { count: Number(count), windowMs };
}
