/** The one validation of settings, for the runtime and for the dialog. */
import { isGiven } from '../core/records';
import type { Fields, Values } from './field';
import { type NodeConfig, type Problem, SETTINGS_VERSION } from './node-config';
import { normalizeFields, type Normalizing } from './normalize';
import { schemaProblems } from './schema';
import type { VariableLookup } from './variables';

export interface Surroundings {
  /** Absent in the editor, which cannot know the runtime's variables: a value that uses one is not judged there. */
  lookUp?: VariableLookup;
  /** The value of each credential that is set. The editor passes a stand-in for those that it cannot see. */
  credentials: Record<string, string>;
}

export interface Checked<F extends Fields> {
  /** Of the declared types only if there are no problems. */
  settings: Values<F>;
  problems: Problem[];
}

export function checkSettings<F extends Fields>(
  config: NodeConfig<F>,
  saved: Record<string, unknown>,
  { lookUp, credentials }: Surroundings,
): Checked<F> {
  const state: Normalizing = { lookUp: lookUp ?? (() => undefined), problems: [], unset: new Map() };
  const values = { ...normalizeFields(config.fields, byOwnNames(config, saved), state), ...credentials };
  const settings = values as Values<F>;

  const typeProblems = [...versionProblems(saved.version), ...state.problems, ...schemaProblems(config.fields, values)];
  const unsetProblems = [...state.unset].map(([field, name]) => ({
    field,
    message: `uses the variable ${name}, which is not set. Set it, or give a default as in \${${name}:-value}`,
  }));
  // The rules of `check` rely on the declared types.
  const hasDeclaredTypes = typeProblems.length === 0 && (!lookUp || unsetProblems.length === 0);
  const found = hasDeclaredTypes ? (config.check?.(settings) ?? []) : typeProblems;
  const judged = found.filter(({ field }) => !dependsOnUnset(field, state.unset));
  return { settings, problems: firstForEachField(lookUp ? [...unsetProblems, ...judged] : judged) };
}

function byOwnNames({ savedAs = {} }: NodeConfig, saved: Record<string, unknown>): Record<string, unknown> {
  const moved = Object.entries(savedAs).map(([name, savedName]) => [name, saved[savedName] ?? saved[name]] as const);
  return { ...saved, ...Object.fromEntries(moved) };
}

function dependsOnUnset(path: string, unset: Map<string, string>): boolean {
  for (
    let outer = path;
    outer !== '';
    outer = outer.slice(0, Math.max(outer.lastIndexOf('.'), outer.lastIndexOf('['), 0))
  ) {
    if (unset.has(outer)) return true;
  }
  return false;
}

function versionProblems(version: unknown): Problem[] {
  const number = isGiven(version) ? Number(version) : 1;
  if (Number.isInteger(number) && number >= 1 && number <= SETTINGS_VERSION) return [];
  return [{ field: 'version', message: `must be ${SETTINGS_VERSION}. If a newer Plantbus saved this node, upgrade` }];
}

function firstForEachField(problems: Problem[]): Problem[] {
  const seen = new Set<string>();
  return problems.filter(({ field }) => !seen.has(field) && seen.add(field));
}
