import { readFileSync } from 'node:fs';
import { companionOf, type NodeConfig, type Problem } from '../settings/node-config';
import { expandVariables, type VariableLookup } from '../settings/variables';

type Resolution = { value: string } | Problem;

/** Takes each credential from the credential store, else from the variable that its companion setting names. */
export function resolveCredentials(
  config: NodeConfig,
  saved: Record<string, unknown>,
  stored: Record<string, unknown>,
  lookUp: VariableLookup,
): { credentials: Record<string, string>; problems: Problem[] } {
  const credentials: Record<string, string> = {};
  const problems: Problem[] = [];
  for (const [name, field] of Object.entries(config.fields)) {
    if (field.kind !== 'credential') continue;
    const storedValue = textOf(stored[name]);
    const resolution =
      storedValue === ''
        ? fromCompanion(companionOf(name), textOf(saved[companionOf(name)]).trim(), field.mayBeUnset, lookUp)
        : fromStore(name, storedValue, lookUp);
    if ('value' in resolution) credentials[name] = resolution.value;
    else problems.push(resolution);
  }
  return { credentials, problems };
}

function textOf(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}

function fromStore(field: string, stored: string, lookUp: VariableLookup): Resolution {
  const { text, unset } = expandVariables(stored, lookUp);
  if (unset === undefined) return { value: text };
  const variable = stored === `\${${unset}}` ? `the variable ${unset}` : describeVariable(unset);
  return { field, message: `uses ${variable}, which is not set. Set it, or write $\${ for a literal \${` };
}

function fromCompanion(field: string, setting: string, mayBeUnset: boolean, lookUp: VariableLookup): Resolution {
  const { text: variable, unset } = expandVariables(setting, lookUp);
  if (unset !== undefined) {
    return { field, message: `uses the variable ${unset}, which is not set. To name a variable here, leave out \${ }` };
  }
  if (variable === '') return { value: '' };
  const value = lookUp(variable);
  if (value) return { value };

  const file = lookUp(`${variable}_FILE`);
  if (file) return fromFile(field, variable, file);
  if (mayBeUnset) return { value: '' };
  return {
    field,
    message: `names ${describeVariable(variable)}, which is not set. Set it, or set the same name with _FILE to a file that holds the value`,
  };
}

function fromFile(field: string, variable: string, file: string): Resolution {
  try {
    // Editors and `echo` add a byte order mark or a last line break, which are no part of the secret.
    return { value: readFileSync(file, 'utf8').replace(/^\uFEFF|[\r\n]+$/g, '') };
  } catch (error) {
    const reason = (error as NodeJS.ErrnoException).code ?? 'unreadable';
    return { field, message: `leads to the file in ${variable}_FILE, which cannot be read (${reason})` };
  }
}

/** Text in a name's place may be the secret itself: pasted there, or put there by Node-RED for `${NAME}`. */
function describeVariable(name: string): string {
  const looksLikeName = /^[A-Z_][A-Z0-9_]*$/.test(name) && !/^[0-9A-F]{16,}$/.test(name);
  return looksLikeName && !Object.values(process.env).includes(name) ? `the variable ${name}` : 'a variable';
}
