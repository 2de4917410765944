import type { Fields, Values } from './field';

/** The newest layout of saved settings that this release reads and writes. */
export const SETTINGS_VERSION = 1;

export interface Problem {
  /** A setting's name, or a path into it such as `streams[0].name`. */
  field: string;
  /** Reads on from the field's name: "must be a number from 1 to 10". */
  message: string;
}

export interface NodeConfig<F extends Fields = Fields> {
  type: string;
  fields: F;
  /** The name under which the editor saves a setting, where it keeps the setting's own name for itself. Both are read. */
  savedAs?: Record<string, string>;
  /** Rules that span fields or go beyond a field's type. It runs in the dialog too, once every field is valid. */
  check?(settings: Values<F>): Problem[];
}

export type SettingsOf<C> = C extends NodeConfig<infer F> ? Values<F> : never;

export function defineConfig<F extends Fields>(config: NodeConfig<F>): NodeConfig<F> {
  return config;
}

/** For `check`: the problem if the condition holds, else none. */
export function problemIf(condition: boolean, field: string, message: string): Problem[] {
  return condition ? [{ field, message }] : [];
}

/** For `check`: runs a parser, and reports what it throws as a problem of the field. */
export function problemFrom(field: string, parse: () => unknown): Problem[] {
  try {
    parse();
    return [];
  } catch (error) {
    return [{ field, message: `is not valid: ${error instanceof Error ? error.message : String(error)}` }];
  }
}

export function describeProblem({ field, message }: Problem): string {
  return `"${field}" ${message.replace(/\.$/, '')}`;
}

/** The credentials of a node type, as Node-RED wants them at registration. */
export function credentialTypes(config: NodeConfig): Record<string, { type: 'password' | 'text' }> {
  return Object.fromEntries(
    Object.entries(config.fields).flatMap(([name, field]) =>
      field.kind === 'credential' ? [[name, { type: field.secret ? 'password' : 'text' }]] : [],
    ),
  );
}

export function companionOf(credentialName: string): string {
  return `${credentialName}Env`;
}
