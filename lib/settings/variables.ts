export type VariableLookup = (name: string) => string | undefined;

const REFERENCE = /(\$?)\$\{([A-Za-z_][\w.]*)(?::-([^}]*))?\}/g;

export interface Expansion {
  text: string;
  /** The first variable that has neither a value nor a default. */
  unset?: string;
}

/** Replaces `${VAR}` and `${VAR:-default}`. As in a shell, the default also stands in for an empty value. `$${` is `${`. */
export function expandVariables(text: string, lookUp: VariableLookup): Expansion {
  if (!text.includes('${')) return { text };
  let unset: string | undefined;
  const expanded = text.replace(REFERENCE, (reference, escape: string, name: string, fallback: string | undefined) => {
    if (escape) return reference.slice(1);
    const value = lookUp(name);
    if (fallback !== undefined && !value) return fallback;
    if (value === undefined) unset ??= name;
    return value ?? reference;
  });
  return { text: expanded, unset };
}
