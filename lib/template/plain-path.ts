/** Reads an expression that is only a path, such as `payload.items[0].name`, without JSONata. */

/** The path met a case in which JSONata does more than look up, such as mapping over a list. */
export const NEEDS_JSONATA = Symbol('needs JSONata');

const ROOT = /^(?:\$input|\$trigger|\$\$?|msg)(?:\.|$)/;
const STEP = /^([A-Za-z_]\w*)(?:\[(\d+)\])?$/;
const KEYWORD = /^(?:true|false|null|and|or|in|function)$/;

/** Undefined for an expression that is more than a path. */
export function plainPathReader(source: string): ((msg: object) => unknown) | undefined {
  if (source.endsWith('.')) return undefined;
  const path = source.replace(ROOT, '');
  // The result goes into the message, which must not hold itself.
  if (path === '') return (msg) => ({ ...msg });
  const steps: (string | number)[] = [];
  for (const part of path.split('.')) {
    const [, name, index] = STEP.exec(part) ?? [];
    if (name === undefined || KEYWORD.test(name)) return undefined;
    steps.push(name, ...(index === undefined ? [] : [Number(index)]));
  }

  return (msg) => {
    let value: unknown = msg;
    for (const step of steps) {
      if (value === undefined) return undefined;
      const isIndex = typeof step === 'number';
      if (Array.isArray(value) !== isIndex) return NEEDS_JSONATA;
      if (typeof value !== 'object' || value === null || !Object.hasOwn(value, step)) return undefined;
      value = (value as Record<string, unknown>)[step];
      if (isIndex && Array.isArray(value)) return NEEDS_JSONATA;
    }
    return value;
  };
}
