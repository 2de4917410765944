export type PathReader = (root: unknown) => unknown;

const STEP = /\[(\d+)\]|\["([^"]*)"\]|\['([^']*)'\]|(?:^|\.)([^.[\]]+)/y;

/** Cuts `a.b[0]["c.d"]` into its steps. Gives undefined for text that is no path. */
export function splitPath(path: string): string[] | undefined {
  if (path === '' || path.startsWith('.')) return undefined;
  const steps: string[] = [];
  STEP.lastIndex = 0;
  while (STEP.lastIndex < path.length) {
    const match = STEP.exec(path);
    if (!match) return undefined;
    steps.push(match[1] ?? match[2] ?? match[3] ?? match[4] ?? '');
  }
  return steps;
}

/** Reads own properties only, so that `constructor` or `__proto__` in a path finds data or nothing. */
export function pathReader(steps: readonly string[]): PathReader {
  return (root) => {
    let value = root;
    for (const step of steps) {
      if (typeof value !== 'object' || value === null || !Object.hasOwn(value, step)) return undefined;
      value = (value as Record<string, unknown>)[step];
    }
    return value;
  };
}
