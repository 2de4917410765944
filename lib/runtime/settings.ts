import { type PlantbusError, transientError } from '../core/errors';
import { checkSettings } from '../settings/check';
import type { Fields, Values } from '../settings/field';
import { describeProblem, type NodeConfig } from '../settings/node-config';
import type { VariableLookup } from '../settings/variables';
import { resolveCredentials } from './credentials';
import type { Host } from './red';

const MAX_PROBLEMS_SHOWN = 5;

/** Finds a variable as Node-RED does: in the node's group, subflow and flow, then globally, then in the process. */
export function variableLookup({ RED, node }: Host): VariableLookup {
  return (name) => {
    const value = RED.util.getSetting(node, name);
    if (value === undefined || value === null || typeof value === 'function') return undefined;
    return typeof value === 'string' ? value : JSON.stringify(value);
  };
}

export interface ReadSettings<F extends Fields> {
  /** Of the declared types only if there is no error. */
  settings: Values<F>;
  error?: PlantbusError;
}

export function readSettings<F extends Fields>(
  host: Host,
  config: NodeConfig<F>,
  saved: Record<string, unknown>,
  stored: Record<string, unknown> = host.node.credentials ?? {},
): ReadSettings<F> {
  const lookUp = variableLookup(host);
  const resolved = resolveCredentials(config, saved, stored, lookUp);
  const checked = checkSettings(config, saved, { lookUp, credentials: resolved.credentials });
  // A credential that could not be resolved would also be reported as missing.
  const problems = resolved.problems.length > 0 ? resolved.problems : checked.problems;
  if (problems.length === 0) return { settings: checked.settings };

  const shown = problems.slice(0, MAX_PROBLEMS_SHOWN).map(describeProblem);
  if (problems.length > shown.length) shown.push(`and ${problems.length - shown.length} more`);
  const message = `The setting ${shown.join('; ')}. Correct the ${config.type} node and deploy again.`;
  // Transient: a sender should keep its message until the flow is corrected.
  return { settings: checked.settings, error: transientError('SETTING_INVALID', message) };
}
