export type VariableLookup = (name: string) => string | undefined;

/** A whole `${VAR}`, the start of a `${VAR:-default}`, or a brace that may end one. */
const TOKEN = /(\$?)\$\{([A-Za-z_][\w.]*)(\}|:-)|\}/g;

export interface Expansion {
  text: string;
  /** The first variable that has neither a value nor a default. */
  unset?: string;
}

/** A reference whose default is being read, and what had been expanded before it. */
interface Opened {
  name: string;
  token: string;
  isEscaped: boolean;
  before: Expansion;
}

/**
 * Replaces `${VAR}` and `${VAR:-default}`. As in a shell, the default also stands in for an empty value, and may hold
 * further references. `$${` is `${`.
 */
export function expandVariables(text: string, lookUp: VariableLookup): Expansion {
  if (!text.includes('${')) return { text };
  const opened: Opened[] = [];
  let current: Expansion = { text: '' };
  let position = 0;

  for (const { 0: token, 1: escape, 2: name, 3: ending, index } of text.matchAll(TOKEN)) {
    current.text += text.slice(position, index);
    position = index + token.length;
    if (name === undefined) {
      const reference = opened.pop();
      current = reference ? join(reference.before, close(reference, current, lookUp)) : join(current, { text: token });
    } else if (ending === ':-') {
      opened.push({ name, token, isEscaped: Boolean(escape), before: current });
      current = { text: '' };
    } else {
      const value = escape ? token.slice(1) : lookUp(name);
      current = join(current, value === undefined ? { text: token, unset: name } : { text: value });
    }
  }
  current.text += text.slice(position);
  // What is never closed is no reference.
  return opened.reduceRight((rest, { before, token }) => join(join(before, { text: token }), rest), current);
}

function close({ name, token, isEscaped }: Opened, fallback: Expansion, lookUp: VariableLookup): Expansion {
  if (isEscaped) return { ...fallback, text: `${token.slice(1)}${fallback.text}}` };
  const value = lookUp(name);
  return value ? { text: value } : fallback;
}

function join(first: Expansion, second: Expansion): Expansion {
  return { text: first.text + second.text, unset: first.unset ?? second.unset };
}
